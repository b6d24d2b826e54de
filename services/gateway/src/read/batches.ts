import type { AbortedTransaction } from "@millrace/protocol";
import {
  Batch,
  batchPositions,
  CorruptRecordsError,
  RecordCursor,
  readEndTxnMarker,
} from "@millrace/records";
import type { ReadRecord, TopicPartition } from "../messages/types.ts";

/** The read position in one partition. A seek makes a new cursor, so a late response for the old one is dropped. */
export interface Cursor extends TopicPartition {
  /** The next offset to hand out. */
  offset: number;
  /** Infinity when following. */
  readonly stopOffset: number;
  /** The latest end that a broker has reported. */
  endOffset: number;
}

const NO_HEADERS: ReadRecord["headers"] = [];

function recordAt(records: RecordCursor, { topic, partition }: Cursor): ReadRecord {
  const headers =
    records.headerCount === 0
      ? NO_HEADERS
      : records.headers().map(({ key, value }) => ({ key, value: value ?? undefined }));
  return {
    topic,
    partition,
    offset: records.offset,
    timestampMs: records.exactTimestamp,
    key: records.key() ?? undefined,
    value: records.value() ?? undefined,
    headers,
  };
}

/**
 * The records that a consumer sees in fetched bytes, one batch at a time. It moves the cursor as it goes.
 * `onInflated` is told what each batch takes once it is decompressed.
 */
export function* visibleRecords(
  bytes: Buffer,
  aborted: readonly AbortedTransaction[],
  cursor: Cursor,
  onInflated?: (bytes: number) => void,
): Generator<ReadRecord, void> {
  const ahead = aborted.toSorted((a, b) => b.firstOffset - a.firstOffset);
  const abortingProducers = new Set<number>();
  const records = new RecordCursor();
  for (const at of batchPositions(bytes)) {
    if (!Batch.hasValidCrc(bytes, at)) throw new CorruptRecordsError("A batch does not match its checksum.");
    const nextOffset = Batch.nextOffset(bytes, at);
    for (let next = ahead.at(-1); next !== undefined && next.firstOffset < nextOffset; next = ahead.at(-1)) {
      abortingProducers.add(next.producerId);
      ahead.pop();
    }
    const producerId = Batch.producerId(bytes, at);
    if (Batch.isControl(bytes, at)) {
      if (readEndTxnMarker(bytes, at)?.committed === false) abortingProducers.delete(producerId);
    } else if (!(Batch.isTransactional(bytes, at) && abortingProducers.has(producerId))) {
      records.open(bytes, at);
      onInflated?.(records.bytes === bytes ? 0 : records.bytes.length);
      while (records.next() && records.offset < cursor.stopOffset) {
        if (records.offset < cursor.offset) continue;
        cursor.offset = records.offset + 1;
        yield recordAt(records, cursor);
      }
    }
    cursor.offset = Math.max(cursor.offset, Math.min(nextOffset, cursor.stopOffset));
    if (cursor.offset >= cursor.stopOffset) return;
  }
}
