import * as Batch from "../batch-header.ts";
import { RecordCursor, type RecordHeader } from "./cursor.ts";
import { batchPositions } from "./walk.ts";

/** Its buffers are views of the batch, or of its decompressed records: copy what must outlive that. */
export interface StoredRecord {
  readonly offset: number;
  readonly timestamp: number;
  /** Only where `timestamp` is rounded, which is beyond 2^53. */
  readonly exactTimestamp?: bigint;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
  readonly headers: readonly RecordHeader[];
}

/** The records of the one batch at `at`. Does not check the CRC. */
export function readBatch(buffer: Buffer, at = 0, maxBytes?: number): StoredRecord[] {
  const records: StoredRecord[] = [];
  for (const cursor = new RecordCursor().open(buffer, at, maxBytes); cursor.next(); ) {
    const { offset, timestamp, exactTimestamp } = cursor;
    const record = { offset, timestamp, key: cursor.key(), value: cursor.value(), headers: cursor.headers() };
    records.push(typeof exactTimestamp === "bigint" ? { ...record, exactTimestamp } : record);
  }
  return records;
}

/** The records of every whole batch but the control batches, decompressing one batch at a time. */
export function* readRecords(buffer: Buffer): Generator<StoredRecord> {
  for (const at of batchPositions(buffer)) {
    if (!Batch.isControl(buffer, at)) yield* readBatch(buffer, at);
  }
}
