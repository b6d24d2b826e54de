import { Batch, batchPositions, CorruptRecordsError, readBatch, readEndTxnMarker } from "@millrace/records";
import { type Clock, sleep } from "@millrace/runtime";
import type { PartitionLog } from "./partition-log.ts";
import type { CoordinatorShard, RecordFormat } from "./shard.ts";

const FIRST_POLL_MS = 5;
const LONGEST_POLL_MS = 500;

/** Applies whole batches, and gives the offset after the last. Undefined if there were none. */
export function replay<Entry>(
  records: Buffer,
  format: RecordFormat<Entry>,
  shard: Pick<CoordinatorShard<Entry>, "apply" | "applyMarker">,
): number | undefined {
  let nextOffset: number | undefined;
  for (const at of batchPositions(records)) {
    nextOffset = Batch.lastOffset(records, at) + 1;
    if (!Batch.hasValidCrc(records, at))
      throw new CorruptRecordsError(`The batch before offset ${nextOffset} has a bad CRC.`);
    const producer = {
      producerId: Batch.producerId(records, at),
      producerEpoch: Batch.producerEpoch(records, at),
    };
    if (Batch.isControl(records, at)) {
      const marker = readEndTxnMarker(records, at);
      if (!marker) continue;
      const { committed: isCommit, coordinatorEpoch } = marker;
      shard.applyMarker({ ...producer, isCommit, coordinatorEpoch });
      continue;
    }
    for (const { key, value, headers } of readBatch(records, at)) {
      if (key === null) throw new CorruptRecordsError(`A record before offset ${nextOffset} has no key.`);
      const entry = format.decode({ key, value, headers });
      if (entry !== undefined) shard.apply(entry, Batch.isTransactional(records, at) ? producer : undefined);
    }
  }
  return nextOffset;
}

/**
 * Applies the whole log and gives its end. What an earlier owner left above the high watermark may yet be
 * committed, so this waits for it. The first read is the fence: the leader then refuses older epochs.
 */
export async function loadLog<Entry>(
  log: PartitionLog,
  format: RecordFormat<Entry>,
  shard: CoordinatorShard<Entry>,
  clock: Clock,
  signal: AbortSignal,
): Promise<number> {
  let offset = 0;
  let pollMs = FIRST_POLL_MS;
  while (!signal.aborted) {
    const { records, highWatermark, logEndOffset } = await log.read(offset, signal);
    const nextOffset = replay(records, format, shard);
    // With no records, compaction has left nothing below the high watermark.
    offset = nextOffset ?? Math.max(offset, highWatermark);
    if (offset >= logEndOffset) return logEndOffset;
    if (nextOffset !== undefined) continue;
    await sleep(clock, pollMs, signal);
    pollMs = Math.min(pollMs * 2, LONGEST_POLL_MS);
  }
  return offset;
}
