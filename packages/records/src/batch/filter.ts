import { type Int64, subtractInt64 } from "@millrace/protocol";
import * as Batch from "../batch-header.ts";
import { compressionOf } from "../compression/codecs.ts";
import { RecordCursor } from "./cursor.ts";
import { inheritHeader, RecordWriter } from "./writer.ts";

export interface FilterOptions {
  /** Leaves the header when no record is kept, for the producer's state and the last offset. */
  readonly keepEmpty?: boolean;
  /** Stamped on a batch that has no horizon yet and keeps a tombstone or a control record. */
  readonly deleteHorizonMs?: number;
  readonly maxDecompressedBytes?: number;
}

/**
 * The batch at `at` with only the records that `keep` accepts, or undefined when nothing is left.
 * Offsets, sequences, times and the codec stay. A batch that needs no change comes back as a view
 * of `buffer`. `keep` is called once for each record, in order.
 */
export function filterBatch(
  buffer: Buffer,
  at: number,
  keep: (record: RecordCursor) => boolean,
  options: FilterOptions = {},
): Buffer | undefined {
  const cursor = new RecordCursor().open(buffer, at, options.maxDecompressedBytes);
  const records = Batch.codecId(buffer, at) === 0 ? undefined : cursor.bytes;
  const { kept, count, hasTombstone } = pick(cursor, keep, Batch.recordCount(buffer, at));
  if (count === 0) return options.keepEmpty ? emptyBatch(buffer, at) : undefined;

  const oldHorizonMs = Batch.deleteHorizonMs(buffer, at);
  const expires = hasTombstone || Batch.isControl(buffer, at);
  const horizonMs = oldHorizonMs ?? (expires ? options.deleteHorizonMs : undefined);
  if (count === Batch.recordCount(buffer, at) && horizonMs === oldHorizonMs) {
    return buffer.subarray(at, at + Batch.size(buffer, at));
  }
  if (records === undefined) cursor.open(buffer, at);
  else cursor.openDecompressed(buffer, at, records);
  return rebuild(buffer, at, cursor, kept, horizonMs);
}

interface Selection {
  /** 1 at the index of each record that stays. */
  readonly kept: Uint8Array;
  readonly count: number;
  readonly hasTombstone: boolean;
}

function pick(cursor: RecordCursor, keep: (record: RecordCursor) => boolean, maxCount: number): Selection {
  const kept = new Uint8Array(Math.min(maxCount, cursor.bytes.length));
  let count = 0;
  let hasTombstone = false;
  for (let index = 0; cursor.next(); index++) {
    if (!keep(cursor)) continue;
    kept[index] = 1;
    count++;
    hasTombstone ||= cursor.valueLength < 0;
  }
  return { kept, count, hasTombstone };
}

function rebuild(
  buffer: Buffer,
  at: number,
  cursor: RecordCursor,
  kept: Uint8Array,
  horizonMs: number | undefined,
): Buffer {
  const writer = new RecordWriter(Batch.size(buffer, at));
  // The horizon takes the place of the base timestamp, so every delta is counted from it.
  let baseTimestamp: Int64 | undefined = horizonMs;
  let maxTimestamp: Int64 = -1;
  for (let index = 0; cursor.next(); index++) {
    if (kept[index] !== 1) continue;
    const timestamp = cursor.exactTimestamp;
    baseTimestamp ??= timestamp;
    if (timestamp > maxTimestamp) maxTimestamp = timestamp;
    writer.begin(
      cursor.offsetDelta,
      subtractInt64(timestamp, baseTimestamp),
      cursor.recordEnd - cursor.bodyStart,
    );
    writer.raw(cursor.bytes.subarray(cursor.bodyStart, cursor.recordEnd));
  }
  const compression = compressionOf(buffer, at);
  const batch = writer.finish(compression);
  inheritHeader(batch, buffer, at, compression);
  if (horizonMs !== undefined)
    Batch.setAttributes(batch, 0, Batch.attributes(batch, 0) | Batch.DELETE_HORIZON_FLAG);
  Batch.setBaseTimestamp(batch, 0, baseTimestamp ?? -1);
  Batch.setMaxTimestamp(batch, 0, maxTimestamp);
  Batch.setRecordCount(batch, 0, writer.count);
  Batch.updateCrc(batch, 0);
  return batch;
}

/** The header of the batch at `at` with no records. It still spans the same offsets and sequences. */
export function emptyBatch(buffer: Buffer, at: number): Buffer {
  const batch = Buffer.allocUnsafe(Batch.HEADER_BYTES);
  inheritHeader(batch, buffer, at, "none");
  Batch.setAttributes(batch, 0, Batch.attributes(batch, 0) & ~Batch.DELETE_HORIZON_FLAG);
  Batch.setBaseTimestamp(batch, 0, -1);
  Batch.setRecordCount(batch, 0, 0);
  Batch.updateCrc(batch, 0);
  return batch;
}
