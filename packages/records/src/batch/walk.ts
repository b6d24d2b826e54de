import * as Batch from "../batch-header.ts";
import { CorruptRecordsError } from "../errors.ts";

/**
 * The size of the batch at `at`, or 0 when `end` cuts it short.
 * @throws CorruptRecordsError when no v2 batch can start with these bytes.
 */
export function wholeBatchSize(buffer: Buffer, at: number, end = buffer.length): number {
  if (end - at < Batch.HEADER_BYTES) return 0;
  const size = Batch.size(buffer, at);
  const magic = Batch.magic(buffer, at);
  if (size < Batch.HEADER_BYTES || magic !== Batch.CURRENT_MAGIC) {
    throw new CorruptRecordsError(
      `No v2 batch starts at byte ${at}: it has size ${size} and magic ${magic}.`,
    );
  }
  return size <= end - at ? size : 0;
}

/** Where each whole batch starts. A batch that is cut short ends the walk. */
export function* batchPositions(buffer: Buffer, start = 0, end = buffer.length): Generator<number> {
  for (let at = start; wholeBatchSize(buffer, at, end) > 0; at += Batch.size(buffer, at)) yield at;
}

/** Where the last whole batch ends. */
export function wholeBatchesEnd(buffer: Buffer, start = 0, end = buffer.length): number {
  let at = start;
  for (let size = wholeBatchSize(buffer, at, end); size > 0; size = wholeBatchSize(buffer, at, end))
    at += size;
  return at;
}
