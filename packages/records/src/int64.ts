import type { Int64 } from "@millrace/protocol";

const TWO_TO_32 = 0x1_0000_0000;

/** Exact for safe integers, and the nearest number beyond them. */
export function readInt64(buffer: Buffer, position: number): number {
  return buffer.readInt32BE(position) * TWO_TO_32 + buffer.readUInt32BE(position + 4);
}

export function writeInt64(buffer: Buffer, position: number, value: Int64): void {
  if (typeof value === "bigint") {
    buffer.writeBigInt64BE(value, position);
    return;
  }
  const high = Math.floor(value / TWO_TO_32);
  // The greatest 64-bit integers read as 2^63, which does not fit.
  const overflows = high > 0x7fff_ffff;
  buffer.writeInt32BE(overflows ? 0x7fff_ffff : Math.max(high, -0x8000_0000), position);
  buffer.writeUInt32BE(overflows ? 0xffff_ffff : value >>> 0, position + 4);
}
