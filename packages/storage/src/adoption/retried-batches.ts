/**
 * A producer may have five batches that were stored and not yet acknowledged when the brokers stopped. Kafka keeps
 * only the last of them in a snapshot. It refuses a retry of the others, and the producer then writes them again.
 * Both functions block.
 */
import { Batch } from "@millrace/records";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole, replaceDurably } from "../disk/whole-files.ts";
import { directWriter } from "../disk/writer.ts";
import { addBatch, type BatchMetadata, type ProducerState } from "../producers/producer-state.ts";
import { decodeSnapshot, encodeSnapshot } from "../producers/snapshot.ts";
import { LOG, OFFSET_INDEX, offsetPath, offsetsIn, SNAPSHOT } from "../segment/names.ts";
import { indexedPositionFromEnd } from "./kafka-compaction.ts";

/** Far longer than producers go on retrying. */
const RETRY_WINDOW_MS = 60 * 60_000;
/** Each covers at least one append, and 4 KiB by default. */
const TAIL_INDEX_ENTRIES = 128;

interface RecentLog {
  readonly baseOffsets: readonly number[];
  readonly snapshotOffsets: readonly number[];
  /** The newest snapshot. */
  readonly snapshotPath: string;
  readonly producers: Map<number, ProducerState>;
}

function readRecentLog(files: FileSystem, dir: string, nowMs: number): RecentLog | undefined {
  const names = files.list(dir);
  const [baseOffsets, snapshotOffsets] = [offsetsIn(names, LOG), offsetsIn(names, SNAPSHOT)];
  const modifiedMs = files.stat(offsetPath(dir, baseOffsets.at(-1) ?? 0, LOG))?.modifiedMs ?? -Infinity;
  if (nowMs - modifiedMs > RETRY_WINDOW_MS) return undefined;
  const snapshotPath = offsetPath(dir, snapshotOffsets.at(-1) ?? 0, SNAPSHOT);
  const producers = decodeSnapshot(readWhole(files, snapshotPath));
  return producers && { baseOffsets, snapshotOffsets, snapshotPath, producers };
}

function* tailHeaders(files: FileSystem, dir: string, baseOffset: number): Generator<Buffer> {
  const start = indexedPositionFromEnd(files, offsetPath(dir, baseOffset, OFFSET_INDEX), TAIL_INDEX_ENTRIES);
  const file = files.open(offsetPath(dir, baseOffset, LOG), "read");
  try {
    const header = Buffer.alloc(Batch.HEADER_BYTES);
    for (
      let position = start;
      file.readBlocking(header, position) === header.length;
      position += Batch.size(header, 0)
    ) {
      if (Batch.magic(header, 0) !== Batch.CURRENT_MAGIC || Batch.size(header, 0) < header.length) return;
      yield header;
    }
  } finally {
    file.close();
  }
}

/** For a log that Kafka closed cleanly: adds the batches near its end to the snapshot, which Kafka can still read. */
export async function rememberLastBatches(files: FileSystem, dir: string, nowMs: number): Promise<void> {
  const log = readRecentLog(files, dir, nowMs);
  if (
    log === undefined ||
    ![...log.producers.values()].some(({ batches }) => (batches[0]?.lastSequence ?? 0) > 0)
  )
    return;
  const found = new Map<number, BatchMetadata[]>();
  for (const header of tailHeaders(files, dir, log.baseOffsets.at(-1) ?? 0)) {
    const id = Batch.producerId(header, 0);
    const { epoch, batches: [last, second] = [] } = log.producers.get(id) ?? {};
    const lastOffset = Batch.lastOffset(header, 0);
    if (last === undefined || second !== undefined || lastOffset >= last.lastOffset) continue;
    if (Batch.isControl(header, 0) || Batch.producerEpoch(header, 0) !== epoch) continue;
    const batches = found.get(id) ?? [];
    batches.push({
      lastSequence: Batch.lastSequence(header, 0),
      lastOffset,
      offsetDelta: Batch.lastOffsetDelta(header, 0),
      timestamp: Batch.exactMaxTimestamp(header, 0),
    });
    found.set(id, batches);
  }
  if (found.size === 0) return;
  for (const [id, producer] of log.producers)
    for (const batch of [...(found.get(id) ?? []), ...producer.batches.splice(0)]) addBatch(producer, batch);
  await replaceDurably(directWriter(files), log.snapshotPath, encodeSnapshot(log.producers));
}

/**
 * For a log that we closed cleanly: removes the snapshots in its last segment, so that Kafka reads that segment and
 * finds the batches itself. One snapshot must remain, or Kafka would take it that the log has no producers.
 */
export async function makeKafkaReplayLastSegment(
  files: FileSystem,
  dir: string,
  nowMs: number,
): Promise<void> {
  const log = readRecentLog(files, dir, nowMs);
  if (log === undefined || [...log.producers.values()].every(({ batches }) => batches.length <= 1)) return;
  const baseOffset = log.baseOffsets.at(-1) ?? 0;
  if (!log.snapshotOffsets.includes(baseOffset)) {
    if (baseOffset > 0) return;
    await replaceDurably(directWriter(files), offsetPath(dir, 0, SNAPSHOT), encodeSnapshot(new Map()));
  }
  for (const offset of log.snapshotOffsets)
    if (offset > baseOffset) files.unlink(offsetPath(dir, offset, SNAPSHOT));
}
