import { checkRecordLength } from "../model/limits.ts";

export class BinaryWriter {
  #buffer = Buffer.alloc(256);
  /** Setting it back drops what was written since. */
  length = 0;

  /** A zigzag varint. */
  long(value: bigint | number): void {
    const wide = BigInt(value);
    let zigzag = (wide << 1n) ^ (wide >> 63n);
    this.#reserve(10);
    for (; zigzag >= 0x80n; zigzag >>= 7n) this.#buffer[this.length++] = Number(zigzag & 0x7fn) | 0x80;
    this.#buffer[this.length++] = Number(zigzag);
  }

  float(value: number): void {
    this.#reserve(4);
    this.length = this.#buffer.writeFloatLE(value, this.length);
  }

  double(value: number): void {
    this.#reserve(8);
    this.length = this.#buffer.writeDoubleLE(value, this.length);
  }

  repeat(byte: number, count: number): void {
    this.#reserve(count);
    this.#buffer.fill(byte, this.length, this.length + count);
    this.length += count;
  }

  raw(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  withLength(bytes: Uint8Array): void {
    this.long(bytes.length);
    this.raw(bytes);
  }

  finish(): Uint8Array {
    return this.#buffer.subarray(0, this.length);
  }

  #reserve(count: number): void {
    const needed = this.length + count;
    if (needed <= this.#buffer.length) return;
    checkRecordLength(needed);
    this.#buffer = Buffer.concat([this.#buffer], Math.max(needed, this.#buffer.length * 2));
  }
}
