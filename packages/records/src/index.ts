export * from "./batch/builder.ts";
export * from "./batch/control.ts";
export { RecordCursor, type RecordHeader } from "./batch/cursor.ts";
export { emptyBatch, type FilterOptions, filterBatch } from "./batch/filter.ts";
export { readBatch, readRecords, type StoredRecord } from "./batch/reader.ts";
export { batchPositions, wholeBatchesEnd, wholeBatchSize } from "./batch/walk.ts";
export * as Batch from "./batch-header.ts";
export {
  COMPRESSIONS,
  type Compression,
  compress,
  compressionOf,
  decompress,
  MAX_DECOMPRESSED_BYTES,
} from "./compression/codecs.ts";
export { crc32c } from "./crc.ts";
export { CorruptRecordsError, DecompressionLimitError } from "./errors.ts";
export { readInt64, writeInt64 } from "./int64.ts";
export { MIN_MESSAGE_BYTES, valueLengthAt } from "./legacy/message.ts";
export { convertStoredMessage } from "./legacy/stored-message.ts";
export { murmur2, partitionForKey } from "./partitioner.ts";
export { type Offload, ProduceValidator, SAME_THREAD } from "./validation/produce-validator.ts";
export type {
  Accepted,
  ProduceRules,
  RecordError,
  RecordPart,
  Refused,
  SchemaUse,
  ValidationResult,
} from "./validation/rules.ts";
export { MAX_RECORD_ERRORS } from "./validation/validate-records.ts";
export { WorkerOffload } from "./validation/worker-offload.ts";
