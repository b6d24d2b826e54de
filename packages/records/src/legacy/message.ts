/** One message of magic 0 or 1, the formats before Kafka 0.11. Its offset, size and magic lie where a batch has them. */
import { type Int64, readExactInt64 } from "@millrace/protocol";
import * as Batch from "../batch-header.ts";
import { compressionById, decompress } from "../compression/codecs.ts";
import { fixLz4HeaderChecksum } from "../compression/lz4.ts";
import { crc32 } from "../crc.ts";
import { CorruptRecordsError } from "../errors.ts";

const CRC_AT = 12;
const MAGIC_AT = 16;
const ATTRIBUTES_AT = 17;
const TIMESTAMP_AT = 18;

/** A message of magic 0 with no key and no value. */
export const MIN_MESSAGE_BYTES = 26;

export interface Message {
  readonly magic: number;
  readonly codecId: number;
  readonly isLogAppendTime: boolean;
  readonly timestamp: Int64;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

const keyLengthAt = (magic: number): number => TIMESTAMP_AT + (magic === 0 ? 0 : 8);

/**
 * Where the length of the value lies in the message that `head` begins, or undefined if it begins none.
 * `head` holds at least 30 bytes, or else the whole message.
 */
export function valueLengthAt(head: Buffer): number | undefined {
  if (head.length < MIN_MESSAGE_BYTES) return undefined;
  const magic = Batch.magic(head, 0);
  const keyAt = keyLengthAt(magic);
  if ((magic !== 0 && magic !== 1) || keyAt + 4 > head.length) return undefined;
  const keyLength = head.readInt32BE(keyAt);
  const valueAt = keyAt + 4 + Math.max(keyLength, 0);
  return keyLength >= -1 && valueAt + 4 <= Batch.size(head, 0) ? valueAt : undefined;
}

export function hasValidCrc(entry: Buffer): boolean {
  return entry.readUInt32BE(CRC_AT) === crc32(entry.subarray(MAGIC_AT));
}

/** @throws CorruptRecordsError */
export function parseMessage(entry: Buffer): Message {
  const magic = Batch.magic(entry, 0);
  const keyAt = keyLengthAt(magic);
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

/** The messages inside a compressed one. They are valid until the next call to a codec. */
export function unwrap({ codecId, magic }: Message, value: Buffer, maxBytes: number): Buffer {
  const compression = compressionById(codecId);
  const payload = compression === "lz4" && magic === 0 ? fixLz4HeaderChecksum(value) : value;
  return decompress(compression, payload, maxBytes, true);
}

function readField(entry: Buffer, at: number): Buffer | null {
  const room = entry.length - at - 4;
  if (room < 0 || entry.readInt32BE(at) > room)
    throw new CorruptRecordsError("A field does not fit its message.");
  const length = entry.readInt32BE(at);
  return length < 0 ? null : entry.subarray(at + 4, at + 4 + length);
}
