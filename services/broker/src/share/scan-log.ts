import { Batch, batchPositions, RecordCursor } from "@millrace/records";
import { returnBuffer, takeBuffer } from "@millrace/rpc";
import type { AbortedTransaction, Log } from "@millrace/storage";
import { readChunk } from "../replication/leader/chunk-reader.ts";
import { DELIVER_AT_HEADER, parseDeliverAt } from "./core/deliver-at.ts";
import type { InFlightRecords, ScannedRecord } from "./core/in-flight-records.ts";
import { hashKey } from "./core/key-queues.ts";

const MIN_READ_BYTES = 16 * 1024;
const MAX_READ_BYTES = 1024 * 1024;
const TYPICAL_RECORD_BYTES = 1024;
/** These bound one turn of the event loop, but for a single batch that is larger. */
const MAX_RECORDS = 20_000;
const MAX_DECOMPRESSED_BYTES = 8 * 1024 * 1024;

export interface ScanOptions {
  readonly below: number;
  /** How many more records the share partition may track. */
  readonly room: number;
  readonly isReadCommitted: boolean;
  readonly ordersByKey: boolean;
  /** Undefined unless delays are on. A header with a later time is bad. */
  readonly latestDeliverAtMs: number | undefined;
  /** Whether a bad header sends its record to the dead letters. */
  readonly hasDeadLetterTopic: boolean;
  onBadHeader(): void;
}

/**
 * Reads the log's next batches, and tells the share partition of their records. Only delays, order by key and
 * compaction call for a look inside a batch. Rejects with a StorageError or a CorruptRecordsError.
 */
export async function scanLog(log: Log, inFlight: InFlightRecords, options: ScanOptions): Promise<void> {
  const { below, room, isReadCommitted } = options;
  const offset = inFlight.scannedOffset;
  const maxBytes = Math.min(Math.max(room * TYPICAL_RECORD_BYTES, MIN_READ_BYTES), MAX_READ_BYTES);
  // A long backlog of delayed records is read at once, and new buffers for it would be freed too late.
  let pooled: Buffer | undefined;
  const found = log.read({ offset, below, maxBytes, atLeastOne: true });
  const { records, nextOffset } = await readChunk(found, (length) => {
    pooled = takeBuffer(length);
    return pooled.subarray(0, length);
  });
  if (records.length === 0) return;
  const aborted = isReadCommitted ? (await log.abortedTransactions(offset, nextOffset)).toReversed() : [];
  // Retention may have removed the list of aborted transactions meanwhile.
  if (log.startOffset <= offset) scanBatches(records, aborted, inFlight, options);
  if (pooled !== undefined) returnBuffer(pooled);
}

/** Takes from `aborted`, whose earliest transaction is its last. */
function scanBatches(
  records: Buffer,
  aborted: AbortedTransaction[],
  inFlight: InFlightRecords,
  options: ScanOptions,
): void {
  const offset = inFlight.scannedOffset;
  const abortedProducers = new Set<number>();
  const maxSize = inFlight.table.size + Math.min(options.room, MAX_RECORDS);
  const looksInside = options.ordersByKey || options.latestDeliverAtMs !== undefined;
  const record: ScannedRecord = { offset, startsBatch: true, deliverAtMs: 0, keyHash: undefined };
  let decompressedBytes = 0;

  for (const at of batchPositions(records)) {
    const baseOffset = Batch.baseOffset(records, at);
    const lastOffset = Batch.lastOffset(records, at);
    const producerId = Batch.producerId(records, at);
    for (let next = aborted.at(-1); next && next.firstOffset <= lastOffset; next = aborted.at(-1)) {
      abortedProducers.add(next.producerId);
      aborted.pop();
    }
    const isControl = Batch.isControl(records, at);
    if (isControl) abortedProducers.delete(producerId);
    const isAborted = Batch.isTransactional(records, at) && abortedProducers.has(producerId);
    const isSkipped = isControl || isAborted || lastOffset < inFlight.scannedOffset;
    if (!isSkipped && (looksInside || Batch.recordCount(records, at) !== lastOffset - baseOffset + 1)) {
      if (decompressedBytes > MAX_DECOMPRESSED_BYTES) return;
      const cursor = new RecordCursor().open(records, at);
      if (cursor.bytes !== records) decompressedBytes += cursor.bytes.length;
      for (record.startsBatch = true; cursor.next(); record.startsBatch = false) {
        if (cursor.offset < inFlight.scannedOffset) continue;
        if (inFlight.table.size >= maxSize) return;
        inFlight.add(describe(record, cursor, options));
      }
    } else if (!isSkipped) {
      while (inFlight.scannedOffset <= lastOffset) {
        if (inFlight.table.size >= maxSize) return;
        record.offset = Math.max(baseOffset, inFlight.scannedOffset);
        record.startsBatch = record.offset === baseOffset;
        inFlight.add(record);
      }
    }
    inFlight.skipTo(lastOffset + 1);
  }
}

function describe(record: ScannedRecord, cursor: RecordCursor, options: ScanOptions): ScannedRecord {
  const { bytes, keyStart, keyLength } = cursor;
  record.offset = cursor.offset;
  record.keyHash = options.ordersByKey && keyLength >= 0 ? hashKey(bytes, keyStart, keyLength) : undefined;
  record.deliverAtMs = deliverAtOf(cursor, options);
  return record;
}

function deliverAtOf(cursor: RecordCursor, options: ScanOptions): number {
  if (options.latestDeliverAtMs === undefined || cursor.headerCount === 0) return 0;
  const header = cursor.headers().findLast(({ key }) => key === DELIVER_AT_HEADER);
  if (header === undefined) return 0;
  const timeMs = parseDeliverAt(header.value);
  if (timeMs !== undefined && timeMs <= options.latestDeliverAtMs) return timeMs;
  options.onBadHeader();
  return options.hasDeadLetterTopic ? Number.NaN : 0;
}
