import type { Int64 } from "./int64.ts";
import { INT64_MAX, INT64_MIN, MAX_STRING_BYTES } from "./limits.ts";
import { uuidToBytes } from "./uuid.ts";

/** Record batches that the codec never looks into: a Buffer, or for instance a region of a file. */
export interface Payload {
  readonly length: number;
}

/** A piece of an encoded message. Whatever is not a Buffer is a payload that the caller put in. */
export type Part = Buffer | Payload;

const MAX_RECENT_UUIDS = 4096;
const recentUuids = new Map<string, Uint8Array>();

/** Writes Kafka's primitive types. A value that its type cannot hold throws a RangeError. */
export class Writer {
  readonly #parts: Part[] = [];
  #partsLength = 0;
  #buffer: Buffer;
  /** The bytes of #buffer from #start to #offset are written and not yet in #parts. */
  #start = 0;
  #offset = 0;

  constructor(capacityBytes = 256) {
    this.#buffer = Buffer.allocUnsafe(capacityBytes);
  }

  /** Bytes so far, payloads included. */
  get length(): number {
    return this.#partsLength + this.#offset - this.#start;
  }

  bool(value: boolean): this {
    return this.int8(value ? 1 : 0);
  }

  int8(value: number): this {
    this.#offset = this.#reserve(1).writeInt8(value, this.#offset);
    return this;
  }

  int16(value: number): this {
    this.#offset = this.#reserve(2).writeInt16BE(value, this.#offset);
    return this;
  }

  uint16(value: number): this {
    this.#offset = this.#reserve(2).writeUInt16BE(value, this.#offset);
    return this;
  }

  int32(value: number): this {
    this.#offset = this.#reserve(4).writeInt32BE(value, this.#offset);
    return this;
  }

  /** Saturates, so that INT64_MAX and Infinity both become Long.MAX_VALUE. */
  int64(value: Int64): this {
    if (typeof value === "bigint") {
      this.#offset = this.#reserve(8).writeBigInt64BE(value, this.#offset);
      return this;
    }
    if (Number.isNaN(value)) throw new RangeError("NaN is not an int64");
    if (value >= INT64_MAX) return this.int32(0x7fffffff).int32(-1);
    const whole = Math.max(Math.trunc(value), INT64_MIN);
    return this.int32(Math.floor(whole / 2 ** 32)).int32(whole | 0);
  }

  float64(value: number): this {
    this.#offset = this.#reserve(8).writeDoubleBE(value, this.#offset);
    return this;
  }

  uuid(value: string): this {
    // A message can repeat a few topics' ids thousands of times, and decoding one costs more than copying it.
    let bytes = recentUuids.get(value);
    if (bytes === undefined) {
      if (recentUuids.size >= MAX_RECENT_UUIDS) recentUuids.clear();
      // A copy, so that it does not keep a shared slab alive.
      bytes = new Uint8Array(uuidToBytes(value));
      recentUuids.set(value, bytes);
    }
    return this.raw(bytes);
  }

  unsignedVarint(value: number): this {
    const buffer = this.#reserve(5);
    let rest = value;
    for (; rest > 0x7f; rest >>>= 7) buffer[this.#offset++] = rest | 0x80;
    buffer[this.#offset++] = rest;
    return this;
  }

  string(value: string | null, compact = false): this {
    const length = value === null ? -1 : Buffer.byteLength(value);
    if (length > MAX_STRING_BYTES)
      throw new RangeError(`A string of ${length} bytes is over ${MAX_STRING_BYTES}`);
    if (compact) this.unsignedVarint(length + 1);
    else this.int16(length);
    if (value === null) return this;
    this.#reserve(length).write(value, this.#offset);
    this.#offset += length;
    return this;
  }

  bytes(value: Uint8Array | null, compact = false): this {
    return value === null ? this.count(-1, compact) : this.count(value.length, compact).raw(value);
  }

  /** Like `bytes`, but the payload becomes a part of its own and is not copied. */
  records(payload: Payload | null, compact = false): this {
    this.count(payload === null ? -1 : payload.length, compact);
    if (payload === null || payload.length === 0) return this;
    this.#finishPart();
    this.#parts.push(payload);
    this.#partsLength += payload.length;
    return this;
  }

  raw(bytes: Uint8Array): this {
    this.#reserve(bytes.length).set(bytes, this.#offset);
    this.#offset += bytes.length;
    return this;
  }

  /** An array's length, or -1 for null. */
  count(count: number, compact = false): this {
    return compact ? this.unsignedVarint(count + 1) : this.int32(count);
  }

  taggedField<T>(tag: number, value: T, write: (writer: Writer, value: T) => void): this {
    const field = new Writer(32);
    write(field, value);
    return this.unsignedVarint(tag).unsignedVarint(field.length).raw(field.toBuffer());
  }

  toParts(): Part[] {
    this.#finishPart();
    return this.#parts;
  }

  toBuffer(): Buffer {
    return joinParts(this.toParts());
  }

  #finishPart(): void {
    if (this.#offset === this.#start) return;
    this.#parts.push(this.#buffer.subarray(this.#start, this.#offset));
    this.#partsLength += this.#offset - this.#start;
    this.#start = this.#offset;
  }

  #reserve(length: number): Buffer {
    if (this.#offset + length <= this.#buffer.length) return this.#buffer;
    const used = this.#offset - this.#start;
    const grown = Buffer.allocUnsafe(Math.max(2 * used + length, 1024));
    this.#buffer.copy(grown, 0, this.#start, this.#offset);
    this.#buffer = grown;
    this.#start = 0;
    this.#offset = used;
    return grown;
  }
}

/** Every payload must be in memory. */
export function joinParts(parts: readonly Part[]): Buffer {
  const [first] = parts;
  if (parts.length === 1 && Buffer.isBuffer(first)) return first;
  if (parts.every((part) => part instanceof Uint8Array)) return Buffer.concat(parts);
  throw new TypeError("A message whose records are not in memory can only be encoded as parts");
}
