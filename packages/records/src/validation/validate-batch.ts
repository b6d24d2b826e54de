/** Decides whether a partition's produced records may be stored, and puts them in their stored form. */
import { ErrorCode, type Int64, subtractInt64 } from "@millrace/protocol";
import { RecordCursor } from "../batch/cursor.ts";
import { inheritHeader, RecordWriter, withCompressed } from "../batch/writer.ts";
import * as Batch from "../batch-header.ts";
import {
  type Compression,
  compressionOf,
  decompress,
  MAX_DECOMPRESSED_BYTES,
} from "../compression/codecs.ts";
import { CorruptRecordsError, DecompressionLimitError } from "../errors.ts";
import { convertMessageSet } from "./legacy.ts";
import { type ProduceRules, refuse, type ValidationResult } from "./rules.ts";
import { checkFraming, checkHeader, checkSize, invalid } from "./validate-header.ts";
import { validateRecords } from "./validate-records.ts";

export interface ValidationJob {
  readonly records: Buffer;
  readonly rules: ProduceRules;
  readonly apiVersion: number;
  readonly nowMs: number;
}

/** These limits keep the time that one batch takes on the event loop near a millisecond. */
const QUICK_DECOMPRESS_BYTES = { none: 0, gzip: 256 << 10, snappy: 1 << 20, lz4: 1 << 20, zstd: 1 << 20 };
const QUICK_COMPRESS_BYTES = {
  none: Infinity,
  gzip: 32 << 10,
  snappy: 512 << 10,
  lz4: 512 << 10,
  zstd: 128 << 10,
};
const QUICK_LEGACY_BYTES = 64 << 10;
const MAX_QUICK_ZSTD_LEVEL = 6;
/** Ties the work to the bytes sent, or one request could hold thousands of small bombs. */
const QUICK_EXPANSION = 32;
const QUICK_ALLOWANCE_BYTES = 32 << 10;
/** The default of max.decompressed.message.bytes. */
const UNSET_RECORD_LIMIT = 2_147_483_639;
const RECORD_LENGTH_BYTES = 5;

/** Validates a batch of any size, and blocks for as long as that takes. */
export function validateBatch(job: ValidationJob): ValidationResult {
  return (
    tryValidate(job, false) ??
    refuse(ErrorCode.MESSAGE_TOO_LARGE, new DecompressionLimitError(decompressionLimit(job.rules)).message)
  );
}

/** Returns undefined, with the records untouched, when the work is too much for the event loop. */
export function validateIfQuick(job: ValidationJob): ValidationResult | undefined {
  return tryValidate(job, true);
}

function tryValidate(job: ValidationJob, quick: boolean): ValidationResult | undefined {
  try {
    const refused = checkFraming(job.records, job.apiVersion);
    if (refused !== undefined) return refused;
    return Batch.magic(job.records, 0) === Batch.CURRENT_MAGIC
      ? validateV2(job, quick)
      : validateLegacy(job, quick);
  } catch (error) {
    if (error instanceof DecompressionLimitError) return undefined;
    // The CRC matched, so the producer built these bytes and a retry cannot help.
    if (error instanceof CorruptRecordsError) return invalid(error.message);
    throw error;
  }
}

/** A batch that would fit uncompressed is not refused for being compressed, nor is a record within max.decompressed.message.bytes. */
function decompressionLimit({
  maxMessageBytes,
  maxDecompressedMessageBytes = UNSET_RECORD_LIMIT,
}: ProduceRules): number {
  const recordBytes =
    maxDecompressedMessageBytes < UNSET_RECORD_LIMIT ? maxDecompressedMessageBytes + RECORD_LENGTH_BYTES : 0;
  return Math.max(MAX_DECOMPRESSED_BYTES, maxMessageBytes, recordBytes);
}

function quickLimit(sentBytes: number, maxBytes: number): number {
  return Math.min(maxBytes, QUICK_ALLOWANCE_BYTES + sentBytes * QUICK_EXPANSION);
}

function validateV2(job: ValidationJob, quick: boolean): ValidationResult | undefined {
  const size = Batch.size(job.records, 0);
  const batch = size === job.records.length ? job.records : job.records.subarray(0, size);
  const refused = checkHeader(batch, job.rules);
  if (refused !== undefined) return refused;
  const compression = compressionOf(batch, 0);
  if (compression === "none") return validateAndConvert(job, quick, batch, undefined, compression);
  const maxBytes = quick
    ? quickLimit(size, QUICK_DECOMPRESS_BYTES[compression])
    : decompressionLimit(job.rules);
  if (quick && size > maxBytes) return undefined;
  const plain = decompress(compression, batch.subarray(Batch.HEADER_BYTES), maxBytes, true);
  return validateAndConvert(job, quick, batch, plain, compression);
}

function validateLegacy(job: ValidationJob, quick: boolean): ValidationResult | undefined {
  if (quick && job.records.length > QUICK_LEGACY_BYTES) return undefined;
  const maxBytes = quick ? quickLimit(job.records.length, QUICK_LEGACY_BYTES) : decompressionLimit(job.rules);
  const converted = convertMessageSet(job.records, job.rules, maxBytes);
  return "ok" in converted
    ? converted
    : validateAndConvert(job, quick, converted.batch, undefined, converted.compression);
}

/** `plain` holds the records when `batch` is compressed. `sentAs` is the producer's codec. */
function validateAndConvert(
  { rules, nowMs }: ValidationJob,
  quick: boolean,
  batch: Buffer,
  plain: Buffer | undefined,
  sentAs: Compression,
): ValidationResult | undefined {
  const claimsLogAppendTime = Batch.isLogAppendTime(batch, 0);
  const maxRecordBytes = (sentAs === "none" ? undefined : rules.maxDecompressedMessageBytes) ?? Infinity;
  const summary = validateRecords(open(batch, plain), { rules, nowMs, claimsLogAppendTime, maxRecordBytes });
  if ("ok" in summary) return summary;

  let stored = batch;
  const target = targetCompression(rules, sentAs);
  const keepsRecords = summary.numberedInOrder && !claimsLogAppendTime;
  if (!keepsRecords || target !== compressionOf(batch, 0)) {
    const records = plain ?? batch.subarray(Batch.HEADER_BYTES);
    const level = target === "gzip" ? rules.gzipLevel : rules.zstdLevel;
    if (quick && !compressesQuickly(records.length, target, level)) return undefined;
    // The decompressed records may lie in a codec's memory, which compressing would reuse.
    stored = keepsRecords
      ? withCompressed(plain ? Buffer.from(plain) : records, target, level)
      : renumber(batch, plain).finish(target, level);
    inheritHeader(stored, batch, 0, target);
  }
  const tooLarge = checkSize(stored.length, rules);
  if (tooLarge !== undefined) return tooLarge;

  const logAppendTimeMs = rules.timestampType === "LogAppendTime" ? nowMs : -1;
  const isChanged = setTimestamps(stored, logAppendTimeMs, summary.maxTimestamp);
  if (isChanged || stored !== batch) Batch.updateCrc(stored, 0);
  const accepted = { ok: true, batch: stored, logAppendTimeMs } as const;
  return summary.schemas === undefined ? accepted : { ...accepted, schemas: summary.schemas };
}

function open(batch: Buffer, plain: Buffer | undefined): RecordCursor {
  return plain === undefined
    ? new RecordCursor().open(batch)
    : new RecordCursor().openDecompressed(batch, 0, plain);
}

function targetCompression({ compressionType }: ProduceRules, sentAs: Compression): Compression {
  if (compressionType === "producer") return sentAs;
  return compressionType === "uncompressed" ? "none" : compressionType;
}

function compressesQuickly(bytes: number, target: Compression, level = 0): boolean {
  return bytes <= QUICK_COMPRESS_BYTES[target] && (target !== "zstd" || level <= MAX_QUICK_ZSTD_LEVEL);
}

/** The same records with offset deltas that count up from 0, with their timestamps unchanged. */
function renumber(batch: Buffer, plain: Buffer | undefined): RecordWriter {
  const writer = new RecordWriter((plain ?? batch).length);
  const baseTimestamp = Batch.exactBaseTimestamp(batch, 0);
  for (const cursor = open(batch, plain); cursor.next(); ) {
    const delta = subtractInt64(cursor.exactTimestamp, baseTimestamp);
    writer.begin(writer.count, delta, cursor.recordEnd - cursor.bodyStart);
    writer.raw(cursor.bytes.subarray(cursor.bodyStart, cursor.recordEnd));
  }
  return writer;
}

/** Sets the timestamp type and the max timestamp, and says whether that changed anything. */
function setTimestamps(batch: Buffer, logAppendTimeMs: number, maxCreateTime: Int64): boolean {
  const sent = Batch.attributes(batch, 0);
  // Only compaction sets a delete horizon. One from a client would make its tombstones vanish early.
  const cleared = sent & ~(Batch.LOG_APPEND_TIME_FLAG | Batch.DELETE_HORIZON_FLAG);
  const attributes = logAppendTimeMs === -1 ? cleared : cleared | Batch.LOG_APPEND_TIME_FLAG;
  const maxTimestamp = logAppendTimeMs === -1 ? maxCreateTime : logAppendTimeMs;
  if (attributes === sent && maxTimestamp === Batch.exactMaxTimestamp(batch, 0)) return false;
  Batch.setAttributes(batch, 0, attributes);
  Batch.setMaxTimestamp(batch, 0, maxTimestamp);
  return true;
}
