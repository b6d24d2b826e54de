import { type Int64, readExactInt64 } from "./int64.ts";
import { MAX_ELEMENTS, MAX_STRING_BYTES } from "./limits.ts";
import { UUID_BYTES, uuidFromBytes } from "./uuid.ts";

/** The only error that decoding throws, whatever the bytes. */
export class MalformedMessageError extends Error {
  override readonly name = "MalformedMessageError";
}

/** Reads Kafka's primitive types. `compact` selects the varint lengths of flexible versions. */
export class Reader {
  readonly #buffer: Buffer;
  readonly #maxElements: number;
  #offset: number;
  #end: number;
  #elements = 0;

  constructor(buffer: Buffer, offset = 0, maxElements = MAX_ELEMENTS) {
    this.#buffer = buffer;
    this.#offset = offset;
    this.#end = buffer.length;
    this.#maxElements = maxElements;
  }

  get offset(): number {
    return this.#offset;
  }

  get remaining(): number {
    return this.#end - this.#offset;
  }

  bool(): boolean {
    return this.int8() !== 0;
  }

  int8(): number {
    return this.#buffer.readInt8(this.#take(1));
  }

  int16(): number {
    return this.#buffer.readInt16BE(this.#take(2));
  }

  uint16(): number {
    return this.#buffer.readUInt16BE(this.#take(2));
  }

  int32(): number {
    return this.#buffer.readInt32BE(this.#take(4));
  }

  /** Beyond 2^53 this is the nearest double, which `Number.isSafeInteger` always tells apart. */
  int64(): number {
    const at = this.#take(8);
    return this.#buffer.readInt32BE(at) * 2 ** 32 + this.#buffer.readUInt32BE(at + 4);
  }

  exactInt64(): Int64 {
    return readExactInt64(this.#buffer, this.#take(8));
  }

  float64(): number {
    return this.#buffer.readDoubleBE(this.#take(8));
  }

  uuid(): string {
    return uuidFromBytes(this.#buffer, this.#take(UUID_BYTES));
  }

  unsignedVarint(): number {
    let value = 0;
    for (let shift = 0; shift <= 28; shift += 7) {
      const byte = this.int8();
      if (shift === 28 && (byte & 0xf0) !== 0) break;
      value |= (byte & 0x7f) << shift;
      if (byte >= 0) return value >>> 0;
    }
    return this.#fail("a varint is longer than 32 bits");
  }

  nullableString(compact = false): string | null {
    const length = compact ? this.unsignedVarint() - 1 : this.int16();
    if (length < 0) return null;
    if (length > MAX_STRING_BYTES) this.#fail(`a string of ${length} bytes is over ${MAX_STRING_BYTES}`);
    const at = this.#take(length);
    const text = this.#buffer.toString("utf8", at, at + length);
    // Each invalid byte becomes a character of three, and replies echo what they were sent.
    if (length * 3 > MAX_STRING_BYTES && Buffer.byteLength(text) > MAX_STRING_BYTES) {
      this.#fail("a long string is not UTF-8");
    }
    return text;
  }

  string(compact = false): string {
    return this.nullableString(compact) ?? this.#fail("a required string is null");
  }

  /** A view of the input, not a copy. */
  nullableBytes(compact = false): Buffer | null {
    const length = compact ? this.unsignedVarint() - 1 : this.int32();
    return length < 0 ? null : this.raw(length);
  }

  bytes(compact = false): Buffer {
    return this.nullableBytes(compact) ?? this.#fail("required bytes are null");
  }

  raw(length: number): Buffer {
    const at = this.#take(length);
    return this.#buffer.subarray(at, at + length);
  }

  /** An array's length, or -1 for null. */
  count(compact = false, nullable = false): number {
    const count = compact ? this.unsignedVarint() - 1 : this.int32();
    if (count < 0) return nullable ? -1 : this.#fail("a required array is null");
    return this.#countElements(count);
  }

  /** Offers each tagged field to `read`, confined to its own bytes, and skips what that leaves. */
  taggedFields<T>(target?: T, read?: (reader: Reader, target: T, tag: number) => void): void {
    for (let left = this.#countElements(this.unsignedVarint()); left > 0; left--) {
      const tag = this.unsignedVarint();
      const size = this.unsignedVarint();
      const start = this.#take(size);
      if (read === undefined || target === undefined) continue;
      const outerEnd = this.#end;
      this.#offset = start;
      this.#end = start + size;
      read(this, target, tag);
      this.#offset = this.#end;
      this.#end = outerEnd;
    }
  }

  #countElements(count: number): number {
    if (count > this.remaining) this.#fail(`${count} elements cannot fit in ${this.remaining} bytes`);
    this.#elements += count;
    if (this.#elements > this.#maxElements) this.#fail(`it has over ${this.#maxElements} elements`);
    return count;
  }

  #take(length: number): number {
    const at = this.#offset;
    if (length < 0 || length > this.#end - at)
      this.#fail(`${length} bytes are needed and ${this.remaining} remain`);
    this.#offset = at + length;
    return at;
  }

  #fail(cause: string): never {
    throw new MalformedMessageError(`Malformed message at byte ${this.#offset}: ${cause}`);
  }
}
