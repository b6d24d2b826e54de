/** The checks that need no look at the records themselves, in the order in which Kafka makes them. */
import { ErrorCode } from "@millrace/protocol";
import * as Batch from "../batch-header.ts";
import { COMPRESSIONS } from "../compression/codecs.ts";
import { type ProduceRules, type Refused, refuse } from "./rules.ts";

/** A magic 0 message with no key and no value. */
const MIN_ENTRY_BYTES = Batch.LOG_OVERHEAD_BYTES + 14;
const MAGIC_END = 17;
const FIRST_VERSION_WITH_BATCHES = 3;
const FIRST_VERSION_WITH_ZSTD = 7;
export const ZSTD_ID = COMPRESSIONS.indexOf("zstd");

/** The size of the batch or legacy message at `at`; 0 when it is cut short, which Kafka ignores at the tail. */
export function entrySize(records: Buffer, at: number): number | Refused {
  const left = records.length - at;
  if (left < Batch.LOG_OVERHEAD_BYTES) return 0;
  const size = Batch.size(records, at);
  if (size < MIN_ENTRY_BYTES)
    return refuse(ErrorCode.CORRUPT_MESSAGE, `A batch cannot be ${size} bytes long.`);
  if (left < MAGIC_END) return 0;
  const magic = Batch.magic(records, at);
  if (magic < 0 || magic > Batch.CURRENT_MAGIC) {
    return refuse(ErrorCode.CORRUPT_MESSAGE, `No record format has the magic ${magic}.`);
  }
  return size <= left ? size : 0;
}

export function checkSize(size: number, rules: ProduceRules): Refused | undefined {
  if (size <= rules.maxMessageBytes) return undefined;
  return refuse(
    ErrorCode.MESSAGE_TOO_LARGE,
    `The batch takes ${size} bytes, and max.message.bytes is ${rules.maxMessageBytes}.`,
  );
}

export function invalid(message: string): Refused {
  return refuse(ErrorCode.INVALID_RECORD, message);
}

/** What the request's version allows. When this passes, `records` starts with a whole entry. */
export function checkFraming(records: Buffer, apiVersion: number): Refused | undefined {
  const size = entrySize(records, 0);
  if (typeof size !== "number") return size;
  if (size === 0) return invalid("A partition's records must hold one whole batch.");
  if (Batch.magic(records, 0) !== Batch.CURRENT_MAGIC) {
    return apiVersion < FIRST_VERSION_WITH_BATCHES
      ? undefined
      : invalid(`Produce v${apiVersion} takes only batches of magic 2.`);
  }
  if (apiVersion < FIRST_VERSION_WITH_ZSTD && Batch.codecId(records, 0) === ZSTD_ID) {
    return refuse(
      ErrorCode.UNSUPPORTED_COMPRESSION_TYPE,
      `zstd needs Produce v7 or later, not v${apiVersion}.`,
    );
  }
  const nextSize = entrySize(records, size);
  if (typeof nextSize !== "number") return nextSize;
  return nextSize === 0 ? undefined : invalid("A partition's records must hold only one batch.");
}

/** `batch` is exactly one entry of magic 2. */
export function checkHeader(batch: Buffer, rules: ProduceRules): Refused | undefined {
  if (Batch.baseOffset(batch, 0) !== 0) {
    return invalid(`A produced batch's base offset must be 0, not ${Batch.baseOffset(batch, 0)}.`);
  }
  return checkSize(batch.length, rules) ?? checkCrc(batch) ?? checkCounts(batch) ?? checkProducer(batch);
}

function checkCrc(batch: Buffer): Refused | undefined {
  if (batch.length >= Batch.HEADER_BYTES && Batch.hasValidCrc(batch, 0)) return undefined;
  return refuse(ErrorCode.CORRUPT_MESSAGE, "The batch does not match its CRC.");
}

function checkCounts(batch: Buffer): Refused | undefined {
  const count = Batch.recordCount(batch, 0);
  const offsets = Batch.lastOffsetDelta(batch, 0) + 1;
  if (count <= 0) return invalid(`A batch must hold at least one record, not ${count}.`);
  return count === offsets
    ? undefined
    : invalid(`The batch holds ${count} records but spans ${offsets} offsets.`);
}

function checkProducer(batch: Buffer): Refused | undefined {
  if (Batch.isControl(batch, 0)) return invalid("Clients may not write control batches.");
  if (!Batch.hasProducerId(batch, 0)) {
    return Batch.isTransactional(batch, 0)
      ? invalid("A transactional batch needs a producer id.")
      : undefined;
  }
  if (!Number.isSafeInteger(Batch.producerId(batch, 0))) return invalid("A producer id must be below 2^53.");
  const sequence = Batch.baseSequence(batch, 0);
  return sequence < 0
    ? invalid(`A batch with a producer id cannot have the sequence ${sequence}.`)
    : undefined;
}
