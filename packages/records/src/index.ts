export * as Batch from "./batch.ts";
export { BatchBuilder, type BatchOptions, buildBatch, maxRecordSize, type NewRecord } from "./builder.ts";
export {
  COMPRESSIONS,
  type Compression,
  compress,
  compressionOf,
  decompress,
  MAX_DECOMPRESSED_BYTES,
} from "./compression/codecs.ts";
export { buildEndTxnMarker, type EndTxnMarker, type MarkerOptions, readEndTxnMarker } from "./control.ts";
export { crc32c } from "./crc.ts";
export { RecordCursor, type RecordHeader } from "./cursor.ts";
export { CorruptRecordsError, DecompressionLimitError } from "./errors.ts";
export { emptyBatch, type FilterOptions, filterBatch } from "./filter.ts";
export { readInt64, writeInt64 } from "./int64.ts";
export { murmur2, partitionForKey } from "./partitioner.ts";
export { type Offload, ProduceChecker, SAME_THREAD } from "./produce/checker.ts";
export type { Accepted, ProduceRules, ProduceVerdict, RecordError, Refused } from "./produce/verdict.ts";
export { WorkerOffload } from "./produce/worker-offload.ts";
export { readBatch, readRecords, type StoredRecord } from "./reader.ts";
export { batchPositions, wholeBatchesEnd, wholeBatchSize } from "./walk.ts";
