import type { Int64 } from "@millrace/protocol";
import { Batch, DecompressionLimitError, RecordCursor } from "@millrace/records";
import type { Job } from "../disk/disk.ts";
import type { FileSearch } from "../disk/file-search.ts";
import { StorageError } from "../errors.ts";
import type { TimedOffset } from "../log.ts";
import { findTime } from "../segment/lookup.ts";
import { search } from "./reader.ts";
import type { LogState } from "./state.ts";
import { isRemote, readEitherTier, remoteOf } from "./tiers.ts";

/** A compressed batch larger than this is unpacked off the event loop. So is one that unpacks to more. */
const INLINE_COMPRESSED_BYTES = 64 * 1024;
const INLINE_UNPACKED_BYTES = 1 << 20;

interface RecordTimeRequest {
  readonly batch: Uint8Array;
  readonly timestamp: Int64;
  readonly fromOffset: number;
}

function firstRecordAt(request: RecordTimeRequest, maxBytes?: number): TimedOffset | undefined {
  const batch = Buffer.from(request.batch.buffer, request.batch.byteOffset, request.batch.length);
  for (const cursor = new RecordCursor().open(batch, 0, maxBytes); cursor.next(); ) {
    const { offset, exactTimestamp: timestamp } = cursor;
    if (timestamp < request.timestamp || offset < request.fromOffset) continue;
    return { offset, timestamp, leaderEpoch: Batch.partitionLeaderEpoch(batch, 0) };
  }
  return undefined;
}

export const recordTimeJob: Job<RecordTimeRequest, TimedOffset | undefined> = {
  name: "recordTime",
  run: async (_, request) => firstRecordAt(request),
};

export async function offsetForTimestamp(
  log: LogState,
  timestamp: Int64,
  below: number,
): Promise<TimedOffset | undefined> {
  for (let from = log.firstOffset; ; ) {
    const fromOffset = Math.max(from, log.firstOffset);
    const offset = await firstBatchInEitherTier(log, timestamp, fromOffset);
    if (offset === undefined || offset >= below) return undefined;
    const batch = await readOneBatch(log, offset);
    if (batch === undefined) {
      if (offset >= log.firstOffset) return undefined;
      continue;
    }
    const found = await searchBatch(log, batch, { batch, timestamp, fromOffset });
    if (found !== undefined) return found.offset < below ? found : undefined;
    from = Batch.nextOffset(batch, 0);
  }
}

export async function offsetOfMaxTimestamp(log: LogState, below: number): Promise<TimedOffset | undefined> {
  const live = log.segments.slice(log.indexOf(log.startOffset));
  let timestamp: Int64 = -1;
  for (const { latest } of live) if (latest.timestamp > timestamp) timestamp = latest.timestamp;
  const remote = log.hasRemoteRecords ? await remoteOf(log).maxTimestamp() : -1;
  if (remote > timestamp) timestamp = remote;
  return timestamp < 0 ? undefined : offsetForTimestamp(log, timestamp, below);
}

async function firstBatchInEitherTier(
  log: LogState,
  timestamp: Int64,
  fromOffset: number,
): Promise<number | undefined> {
  for (let from = fromOffset; ; from = Math.max(from, log.firstOffset)) {
    const { startOffset } = log;
    if (isRemote(log, from)) {
      const offset = await remoteOf(log).firstBatchAt(timestamp, from, startOffset);
      if (offset !== undefined) return offset;
      from = startOffset;
    } else {
      const offset = await search(log, () => firstBatchAt(log, timestamp, from));
      // Local retention may have taken the segment that had it.
      if (!isRemote(log, Math.max(from, log.firstOffset))) return offset;
    }
  }
}

function* firstBatchAt(log: LogState, timestamp: Int64, fromOffset: number): FileSearch<number | undefined> {
  for (const segment of log.segments.slice(log.indexOf(fromOffset))) {
    if (segment.latest.timestamp < timestamp) continue;
    const { header } = yield* findTime(segment, timestamp, fromOffset);
    if (header !== undefined) return Math.max(Batch.baseOffset(header, 0), fromOffset);
  }
  return undefined;
}

async function readOneBatch(log: LogState, offset: number): Promise<Buffer | undefined> {
  const slice = await readEitherTier(log, { offset, below: Infinity, maxBytes: 0, atLeastOne: true });
  try {
    const batch = Buffer.allocUnsafe(slice.length);
    await slice.readInto(batch);
    if (!slice.verify(batch)) throw new StorageError("damaged", `${log.dir} is damaged at offset ${offset}.`);
    return batch.length > 0 ? batch : undefined;
  } finally {
    slice.release();
  }
}

async function searchBatch(
  log: LogState,
  batch: Buffer,
  request: RecordTimeRequest,
): Promise<TimedOffset | undefined> {
  try {
    const isLight = Batch.codecId(batch, 0) === 0 || batch.length <= INLINE_COMPRESSED_BYTES;
    if (isLight) return firstRecordAt(request, INLINE_UNPACKED_BYTES);
  } catch (error) {
    if (!(error instanceof DecompressionLimitError)) throw error;
  }
  return log.runJob(recordTimeJob, request);
}
