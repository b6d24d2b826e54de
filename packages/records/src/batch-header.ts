/**
 * The header of a v2 record batch that starts at `at`, read and written in place. Only the base
 * offset and the partition leader epoch lie outside the CRC: after any other setter, call `updateCrc`.
 */
import { type Int64, readExactInt64 } from "@millrace/protocol";
import { crc32c } from "./crc.ts";
import { readInt64, writeInt64 } from "./int64.ts";

export const HEADER_BYTES = 61;
/** The base offset and the length, which the length does not count. */
export const LOG_OVERHEAD_BYTES = 12;
export const CURRENT_MAGIC = 2;

export const CODEC_MASK = 0x07;
export const LOG_APPEND_TIME_FLAG = 0x08;
export const TRANSACTIONAL_FLAG = 0x10;
export const CONTROL_FLAG = 0x20;
export const DELETE_HORIZON_FLAG = 0x40;

const BASE_OFFSET = 0;
const LENGTH = 8;
const PARTITION_LEADER_EPOCH = 12;
const MAGIC = 16;
const CRC = 17;
const ATTRIBUTES = 21;
const LAST_OFFSET_DELTA = 23;
const BASE_TIMESTAMP = 27;
const MAX_TIMESTAMP = 35;
const PRODUCER_ID = 43;
const PRODUCER_EPOCH = 51;
const BASE_SEQUENCE = 53;
const RECORD_COUNT = 57;

export function baseOffset(buffer: Buffer, at: number): number {
  return readInt64(buffer, at + BASE_OFFSET);
}

export function setBaseOffset(buffer: Buffer, at: number, value: number): void {
  writeInt64(buffer, at + BASE_OFFSET, value);
}

export function partitionLeaderEpoch(buffer: Buffer, at: number): number {
  return buffer.readInt32BE(at + PARTITION_LEADER_EPOCH);
}

export function setPartitionLeaderEpoch(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt32BE(value, at + PARTITION_LEADER_EPOCH);
}

export function magic(buffer: Buffer, at: number): number {
  return buffer.readInt8(at + MAGIC);
}

export function setMagic(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt8(value, at + MAGIC);
}

export function attributes(buffer: Buffer, at: number): number {
  return buffer.readInt16BE(at + ATTRIBUTES);
}

export function setAttributes(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt16BE(value, at + ATTRIBUTES);
}

export function lastOffsetDelta(buffer: Buffer, at: number): number {
  return buffer.readInt32BE(at + LAST_OFFSET_DELTA);
}

export function setLastOffsetDelta(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt32BE(value, at + LAST_OFFSET_DELTA);
}

export function baseTimestamp(buffer: Buffer, at: number): number {
  return readInt64(buffer, at + BASE_TIMESTAMP);
}

export function exactBaseTimestamp(buffer: Buffer, at: number): Int64 {
  return readExactInt64(buffer, at + BASE_TIMESTAMP);
}

export function setBaseTimestamp(buffer: Buffer, at: number, value: Int64): void {
  writeInt64(buffer, at + BASE_TIMESTAMP, value);
}

export function maxTimestamp(buffer: Buffer, at: number): number {
  return readInt64(buffer, at + MAX_TIMESTAMP);
}

export function exactMaxTimestamp(buffer: Buffer, at: number): Int64 {
  return readExactInt64(buffer, at + MAX_TIMESTAMP);
}

export function setMaxTimestamp(buffer: Buffer, at: number, value: Int64): void {
  writeInt64(buffer, at + MAX_TIMESTAMP, value);
}

export function producerId(buffer: Buffer, at: number): number {
  return readInt64(buffer, at + PRODUCER_ID);
}

export function setProducerId(buffer: Buffer, at: number, value: number): void {
  writeInt64(buffer, at + PRODUCER_ID, value);
}

export function producerEpoch(buffer: Buffer, at: number): number {
  return buffer.readInt16BE(at + PRODUCER_EPOCH);
}

export function setProducerEpoch(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt16BE(value, at + PRODUCER_EPOCH);
}

export function baseSequence(buffer: Buffer, at: number): number {
  return buffer.readInt32BE(at + BASE_SEQUENCE);
}

export function setBaseSequence(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt32BE(value, at + BASE_SEQUENCE);
}

export function recordCount(buffer: Buffer, at: number): number {
  return buffer.readInt32BE(at + RECORD_COUNT);
}

export function setRecordCount(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt32BE(value, at + RECORD_COUNT);
}

/** Bytes in the whole batch, so the next one starts at `at + size`. */
export function size(buffer: Buffer, at: number): number {
  return buffer.readInt32BE(at + LENGTH) + LOG_OVERHEAD_BYTES;
}

export function setSize(buffer: Buffer, at: number, value: number): void {
  buffer.writeInt32BE(value - LOG_OVERHEAD_BYTES, at + LENGTH);
}

export function lastOffset(buffer: Buffer, at: number): number {
  return baseOffset(buffer, at) + lastOffsetDelta(buffer, at);
}

export function nextOffset(buffer: Buffer, at: number): number {
  return lastOffset(buffer, at) + 1;
}

/** Wraps from 2^31-1 to 0. It is -1 when the batch has no sequence. */
export function lastSequence(buffer: Buffer, at: number): number {
  const base = baseSequence(buffer, at);
  return base === -1 ? -1 : (base + lastOffsetDelta(buffer, at)) % 0x8000_0000;
}

/** An index into `COMPRESSIONS`; 0 is uncompressed. */
export function codecId(buffer: Buffer, at: number): number {
  return attributes(buffer, at) & CODEC_MASK;
}

export function isLogAppendTime(buffer: Buffer, at: number): boolean {
  return (attributes(buffer, at) & LOG_APPEND_TIME_FLAG) !== 0;
}

export function isTransactional(buffer: Buffer, at: number): boolean {
  return (attributes(buffer, at) & TRANSACTIONAL_FLAG) !== 0;
}

export function isControl(buffer: Buffer, at: number): boolean {
  return (attributes(buffer, at) & CONTROL_FLAG) !== 0;
}

export function hasProducerId(buffer: Buffer, at: number): boolean {
  return buffer.readInt8(at + PRODUCER_ID) >= 0;
}

/** When compaction may drop the batch's tombstones or marker, once it has set that time. */
export function deleteHorizonMs(buffer: Buffer, at: number): number | undefined {
  return attributes(buffer, at) & DELETE_HORIZON_FLAG ? baseTimestamp(buffer, at) : undefined;
}

export function storedCrc(buffer: Buffer, at: number): number {
  return buffer.readUInt32BE(at + CRC);
}

export function computeCrc(buffer: Buffer, at: number): number {
  return crc32c(buffer.subarray(at + ATTRIBUTES, at + size(buffer, at)));
}

export function hasValidCrc(buffer: Buffer, at: number): boolean {
  return storedCrc(buffer, at) === computeCrc(buffer, at);
}

export function updateCrc(buffer: Buffer, at: number): void {
  buffer.writeUInt32BE(computeCrc(buffer, at), at + CRC);
}
