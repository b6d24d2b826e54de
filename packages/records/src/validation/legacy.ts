/** Message sets of magic 0 and 1, which Produce v0 to v2 carry. */
import { ErrorCode } from "@millrace/protocol";
import { BatchBuilder } from "../batch/builder.ts";
import * as Batch from "../batch-header.ts";
import { type Compression, compressionById } from "../compression/codecs.ts";
import { hasValidCrc, type Message, parseMessage, unwrap } from "../legacy/message.ts";
import { type ProduceRules, type Refused, refuse } from "./rules.ts";
import { checkSize, entrySize, invalid, ZSTD_ID } from "./validate-header.ts";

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
  const set = unwrap(wrapper, wrapper.value, maxBytes);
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
    if (!hasValidCrc(entry)) {
      return refuse(ErrorCode.CORRUPT_MESSAGE, "A message does not match its CRC.");
    }
    const refused = visit(parseMessage(entry), size);
    if (refused !== undefined) return refused;
    at += size;
  }
}
