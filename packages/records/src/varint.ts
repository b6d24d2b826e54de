/** Zigzag variable-length integers, as records hold them. Exact for safe integers and for bigints. */
import type { Int64 } from "@millrace/protocol";

/** The greatest number that fits a signed 64-bit integer. */
const MAX_MAGNITUDE = 2 ** 63 - 1024;

/** The zigzag form without its lowest bit, which is the sign. The whole form might not be a safe integer. */
function magnitude(value: number): number {
  return Math.min(value < 0 ? -value - 1 : value, MAX_MAGNITUDE);
}

function zigzag(value: bigint): bigint {
  return BigInt.asUintN(64, (value << 1n) ^ (value >> 63n));
}

function writeBigVarint(buffer: Buffer, position: number, value: bigint): number {
  let at = position;
  let rest = zigzag(value);
  for (; rest > 0x7fn; rest >>= 7n) buffer[at++] = Number(rest & 0x7fn) | 0x80;
  buffer[at] = Number(rest);
  return at + 1;
}

/** The value at `position`, whose length the caller has checked. */
export function readBigVarint(buffer: Buffer, position: number): bigint {
  let bits = 0n;
  for (let at = position, byte = 0x80; byte >= 0x80; at++) {
    byte = buffer[at] ?? 0;
    bits |= BigInt(byte & 0x7f) << BigInt(7 * (at - position));
  }
  return (BigInt.asUintN(64, bits) >> 1n) ^ -(bits & 1n);
}

export function varintSize(value: Int64): number {
  if (typeof value === "bigint") return Math.ceil(zigzag(value).toString(2).length / 7);
  let size = 1;
  for (let limit = 64, rest = magnitude(value); rest >= limit; limit *= 128) size++;
  return size;
}

/** Returns the position after the value. */
export function writeVarint(buffer: Buffer, position: number, value: Int64): number {
  if (typeof value === "bigint") return writeBigVarint(buffer, position, value);
  let at = position;
  let byte = ((magnitude(value) % 64) << 1) | (value < 0 ? 1 : 0);
  for (let rest = Math.floor(magnitude(value) / 64); rest > 0; rest = Math.floor(rest / 128)) {
    buffer[at++] = byte | 0x80;
    byte = rest % 128;
  }
  buffer[at] = byte;
  return at + 1;
}
