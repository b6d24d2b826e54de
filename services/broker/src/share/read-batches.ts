import { Batch, batchPositions, filterBatch } from "@millrace/records";
import type { Log } from "@millrace/storage";
import { readChunk } from "../replication/leader/chunk-reader.ts";

/** Offsets that lie this close together are read in one piece. */
const MAX_GAP = 8;
const MAX_READ_BYTES = 8 * 1024 * 1024;
const MIN_TRIMMED_BYTES = 4096;

export interface BatchesRead {
  readonly batches: Buffer[];
  /** The offsets that those batches span. */
  readonly found: number[];
  /** The offsets that retention or compaction has removed. Any that are in neither list did not fit. */
  readonly missing: number[];
}

/** Reads the batches that hold these rising offsets. Rejects with a StorageError or a CorruptRecordsError. */
export async function readBatchesOf(
  log: Log,
  offsets: readonly number[],
  maxBytes: number,
  atLeastOne: boolean,
): Promise<BatchesRead> {
  const read: BatchesRead = { batches: [], found: [], missing: [] };
  const offsetAt = (index: number): number => offsets[index] ?? Infinity;
  let bytesLeft = maxBytes;
  for (let next = 0, runEnd = 0; next < offsets.length; ) {
    runEnd = Math.max(runEnd, next);
    while (offsetAt(runEnd + 1) - offsetAt(runEnd) <= MAX_GAP) runEnd++;
    const records = await readRun(log, offsetAt(next), offsetAt(runEnd), bytesLeft);
    if (records.length === 0) read.missing.push(offsetAt(next++));
    for (const at of batchPositions(records)) {
      while (offsetAt(next) < Batch.baseOffset(records, at)) read.missing.push(offsetAt(next++));
      const first = next;
      while (offsetAt(next) <= Batch.lastOffset(records, at)) next++;
      if (next === first) continue;
      const wanted = offsets.slice(first, next);
      const batch = trimmed(records, at, wanted);
      if (batch.length > bytesLeft && (read.batches.length > 0 || !atLeastOne)) return read;
      bytesLeft -= batch.length;
      read.batches.push(batch);
      for (const offset of wanted) read.found.push(offset);
    }
  }
  return read;
}

/** Copies nothing if the batches lie one after another and fill most of their buffer, as those of a backlog do. */
export function joinBatches(batches: readonly Buffer[]): Buffer {
  const [first] = batches;
  if (first === undefined) return Buffer.alloc(0);
  let length = 0;
  for (const batch of batches) {
    const isNext = batch.buffer === first.buffer && batch.byteOffset === first.byteOffset + length;
    if (!isNext) return Buffer.concat(batches);
    length += batch.length;
  }
  // Memory limits count a response's bytes, so it must not keep a much larger buffer alive.
  const fillsBuffer = 2 * length >= first.buffer.byteLength;
  return fillsBuffer ? Buffer.from(first.buffer, first.byteOffset, length) : Buffer.concat(batches);
}

/** The batches that end within the run, or else the one that holds its first offset. */
async function readRun(log: Log, offset: number, lastOffset: number, bytesLeft: number): Promise<Buffer> {
  const maxBytes = Math.min(Math.max(bytesLeft, 0), MAX_READ_BYTES);
  const whole = await readChunk(log.read({ offset, below: lastOffset + 1, maxBytes, atLeastOne: true }));
  if (whole.records.length > 0) return whole.records;
  const one = await readChunk(log.read({ offset, below: log.highWatermark, maxBytes: 0, atLeastOne: true }));
  return one.records;
}

/** A retry or a delayed record would otherwise bring its whole batch along. Compressing again would cost too much. */
function trimmed(records: Buffer, at: number, wanted: readonly number[]): Buffer {
  const batch = records.subarray(at, at + Batch.size(records, at));
  const isWorthIt = batch.length >= MIN_TRIMMED_BYTES && 2 * wanted.length <= Batch.recordCount(batch, 0);
  if (!isWorthIt || Batch.codecId(batch, 0) !== 0) return batch;
  const kept = new Set(wanted);
  return filterBatch(batch, 0, ({ offset }) => kept.has(offset)) ?? batch;
}
