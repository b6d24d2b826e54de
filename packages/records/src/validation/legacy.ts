/** Message sets of magic 0 and 1, which Produce v0 to v2 carry. */
import { ErrorCode, type Int64, readExactInt64 } from "@millrace/protocol";
import { BatchBuilder } from "../batch/builder.ts";
import * as Batch from "../batch-header.ts";
import { type Compression, compressionById, decompress } from "../compression/codecs.ts";
import { fixLz4HeaderChecksum } from "../compression/lz4.ts";
import { crc32 } from "../crc.ts";
import { CorruptRecordsError } from "../errors.ts";
import { type ProduceRules, type Refused, refuse } from "./rules.ts";
import { checkSize, entrySize, invalid, ZSTD_ID } from "./validate-header.ts";

const CRC_AT = 12;
const MAGIC_AT = 16;
const ATTRIBUTES_AT = 17;
const TIMESTAMP_AT = 18;

interface Message {
  readonly magic: number;
  readonly codecId: number;
  readonly isLogAppendTime: boolean;
  readonly timestamp: Int64;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

export interface Converted {
  /** An uncompressed v2 batch of the same records. */
  readonly batch: Buffer;
  /** What the producer had used. */
  readonly compression: Compression;
}

/** @throws CorruptRecordsError, or DecompressionLimitError past `maxBytes`. */
export function convertMessageSet(set: Buffer, rules: ProduceRules, maxBytes: number): Converted | Refused {
  const magic = Batch.magic(set, 0);
  const builder = new BatchBuilder({}, Math.min(set.length, rules.maxMessageBytes));
  let compression: Compression = "none";
  let isLogAppendTime = false;
  const refused = eachMessage(set, magic, (message, size) => {
    isLogAppendTime ||= message.isLogAppendTime;
    // A set that has outgrown the limit in the form in which it will be stored need not be read to its end.
    const storedPlain = rules.compressionType === "producer" || rules.compressionType === "uncompressed";
    const tooLarge =
      checkSize(size, rules) ??
      (storedPlain && compression === "none" ? checkSize(builder.size, rules) : undefined);
    if (tooLarge !== undefined) return tooLarge;
    if (compression !== "none" || (message.codecId !== 0 && builder.recordCount > 0)) {
      return invalid("A compressed message must be the only one in its set.");
    }
    if (message.codecId === ZSTD_ID)
      return refuse(ErrorCode.UNSUPPORTED_COMPRESSION_TYPE, "zstd needs magic 2.");
    compression = compressionById(message.codecId);
    return compression === "none" ? append(builder, message) : appendWrapped(builder, message, maxBytes);
  });
  if (refused !== undefined) return refused;
  if (isLogAppendTime) return refuse(ErrorCode.INVALID_TIMESTAMP, "A producer may not set LogAppendTime.");
  return { batch: builder.build(), compression };
}

function append(builder: BatchBuilder, message: Message): Refused | undefined {
  if (message.codecId !== 0) return invalid("A compressed message may not hold another.");
  builder.append(message);
  return undefined;
}

function appendWrapped(builder: BatchBuilder, wrapper: Message, maxBytes: number): Refused | undefined {
  if (wrapper.value === null) return invalid("A compressed message has no value.");
  const compression = compressionById(wrapper.codecId);
  const payload =
    compression === "lz4" && wrapper.magic === 0 ? fixLz4HeaderChecksum(wrapper.value) : wrapper.value;
  const set = decompress(compression, payload, maxBytes, true);
  const refused = eachMessage(set, wrapper.magic, (message) => append(builder, message));
  return (
    refused ?? (builder.recordCount === 0 ? invalid("A compressed message holds no messages.") : undefined)
  );
}

function eachMessage(
  set: Buffer,
  magic: number,
  visit: (message: Message, size: number) => Refused | undefined,
): Refused | undefined {
  for (let at = 0; ; ) {
    const size = entrySize(set, at);
    if (typeof size !== "number") return size;
    if (size === 0) return undefined;
    const entry = set.subarray(at, at + size);
    if (Batch.magic(entry, 0) !== magic) return invalid("All messages of a set must have the same magic.");
    if (entry.readUInt32BE(CRC_AT) !== crc32(entry.subarray(MAGIC_AT))) {
      return refuse(ErrorCode.CORRUPT_MESSAGE, "A message does not match its CRC.");
    }
    const refused = visit(parse(entry, magic), size);
    if (refused !== undefined) return refused;
    at += size;
  }
}

function parse(entry: Buffer, magic: number): Message {
  const keyAt = TIMESTAMP_AT + (magic === 0 ? 0 : 8);
  const key = readField(entry, keyAt);
  const valueAt = keyAt + 4 + (key?.length ?? 0);
  const value = readField(entry, valueAt);
  if (valueAt + 4 + (value?.length ?? 0) !== entry.length) {
    throw new CorruptRecordsError("A message's fields do not add up to its size.");
  }
  const attributes = entry.readUInt8(ATTRIBUTES_AT);
  return {
    magic,
    codecId: attributes & Batch.CODEC_MASK,
    isLogAppendTime: magic > 0 && (attributes & Batch.LOG_APPEND_TIME_FLAG) !== 0,
    // Any negative time means none, which also keeps the deltas within 64 bits.
    timestamp: magic === 0 || entry.readInt8(TIMESTAMP_AT) < 0 ? -1 : readExactInt64(entry, TIMESTAMP_AT),
    key,
    value,
  };
}

function readField(entry: Buffer, at: number): Buffer | null {
  const room = entry.length - at - 4;
  if (room < 0 || entry.readInt32BE(at) > room)
    throw new CorruptRecordsError("A field does not fit its message.");
  const length = entry.readInt32BE(at);
  return length < 0 ? null : entry.subarray(at + 4, at + 4 + length);
}
