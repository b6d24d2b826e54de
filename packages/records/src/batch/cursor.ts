import { type Int64, toInt64 } from "@millrace/protocol";
import * as Batch from "../batch-header.ts";
import { compressionOf, decompress, MAX_STORED_BYTES } from "../compression/codecs.ts";
import { CorruptRecordsError } from "../errors.ts";
import { readBigVarint } from "../varint.ts";

export interface RecordHeader {
  readonly key: string;
  readonly value: Buffer | null;
}

const NO_BYTES = Buffer.alloc(0);

/**
 * Steps through a batch's records and checks the framing of each, with no object per record.
 * One cursor can open any number of batches in turn. Its fields describe the current record.
 */
export class RecordCursor {
  /** What the positions below point into: the batch's own buffer, or its decompressed records. */
  bytes: Buffer = NO_BYTES;
  /** Bytes in the record, after its length field. */
  length = 0;
  offsetDelta = 0;
  timestampDelta = 0;
  keyStart = 0;
  /** -1 for a null key. */
  keyLength = -1;
  valueStart = 0;
  /** -1 for a null value. */
  valueLength = -1;
  headerCount = 0;
  /** The encoded key, value and headers lie between `bodyStart` and `recordEnd`. */
  bodyStart = 0;
  recordEnd = 0;

  #headersStart = 0;
  #at = 0;
  #end = 0;
  #recordsLeft = 0;
  #baseOffset = 0;
  #baseTimestamp: Int64 = 0;
  #timestampDeltaStart = 0;
  #logAppendTime: Int64 | undefined;

  /** @throws CorruptRecordsError, or DecompressionLimitError when the records expand past `maxBytes`. */
  open(buffer: Buffer, at = 0, maxBytes = MAX_STORED_BYTES): this {
    const start = at + Batch.HEADER_BYTES;
    const end = at + Batch.size(buffer, at);
    if (end < start || end > buffer.length) throw new CorruptRecordsError("The batch is cut short.");
    const compression = compressionOf(buffer, at);
    if (compression === "none" || start === end) return this.#start(buffer, at, buffer, start, end);
    return this.openDecompressed(buffer, at, decompress(compression, buffer.subarray(start, end), maxBytes));
  }

  /** Opens a compressed batch whose records the caller has decompressed already. */
  openDecompressed(buffer: Buffer, at: number, records: Buffer): this {
    return this.#start(buffer, at, records, 0, records.length);
  }

  /** Lets go of the batch, so that an idle cursor keeps no large buffer alive. */
  close(): void {
    this.bytes = NO_BYTES;
    this.#recordsLeft = this.recordEnd = this.#end = 0;
  }

  /**
   * Moves to the next record, or returns false after the last.
   * @throws CorruptRecordsError
   */
  next(): boolean {
    this.#at = this.recordEnd;
    if (this.#recordsLeft === 0) {
      if (this.#at !== this.#end)
        throw new CorruptRecordsError("Bytes remain after the batch's last record.");
      return false;
    }
    this.#recordsLeft--;
    const length = this.#varint();
    if (length < 0 || length > this.#end - this.#at) {
      throw new CorruptRecordsError(`A record's length of ${length} bytes does not fit its batch.`);
    }
    this.length = length;
    this.recordEnd = this.#at + length;
    this.#at++; // The record's attributes, none of which is defined.
    this.#timestampDeltaStart = this.#at;
    this.timestampDelta = this.#varlong();
    this.offsetDelta = this.#varint();
    this.bodyStart = this.#at;
    this.keyLength = this.#skipBytes();
    this.keyStart = this.#at - Math.max(this.keyLength, 0);
    this.valueLength = this.#skipBytes();
    this.valueStart = this.#at - Math.max(this.valueLength, 0);
    this.#skipHeaders();
    if (this.#at !== this.recordEnd)
      throw new CorruptRecordsError("A record's fields do not add up to its length.");
    return true;
  }

  get offset(): number {
    return this.#baseOffset + this.offsetDelta;
  }

  /** The number nearest to `exactTimestamp`. */
  get timestamp(): number {
    return Number(this.exactTimestamp);
  }

  /** As a consumer sees it: under LogAppendTime, the batch's time. */
  get exactTimestamp(): Int64 {
    if (this.#logAppendTime !== undefined) return this.#logAppendTime;
    const base = this.#baseTimestamp;
    const delta = this.timestampDelta;
    if (typeof base === "number" && Math.abs(base) + Math.abs(delta) <= Number.MAX_SAFE_INTEGER)
      return base + delta;
    const exactDelta = Number.isSafeInteger(delta)
      ? BigInt(delta)
      : readBigVarint(this.bytes, this.#timestampDeltaStart);
    return toInt64(BigInt(base) + exactDelta);
  }

  /** A view of `bytes`, not a copy. */
  key(): Buffer | null {
    return this.keyLength < 0 ? null : this.bytes.subarray(this.keyStart, this.keyStart + this.keyLength);
  }

  /** A view of `bytes`, not a copy. */
  value(): Buffer | null {
    return this.valueLength < 0
      ? null
      : this.bytes.subarray(this.valueStart, this.valueStart + this.valueLength);
  }

  headers(): RecordHeader[] {
    const headers: RecordHeader[] = [];
    this.#at = this.#headersStart;
    while (headers.length < this.headerCount) {
      const keyLength = this.#skipBytes();
      const key = this.bytes.toString("utf8", this.#at - keyLength, this.#at);
      const length = this.#skipBytes();
      headers.push({ key, value: length < 0 ? null : this.bytes.subarray(this.#at - length, this.#at) });
    }
    return headers;
  }

  /** The value of the last header with this key, as a view of `bytes`. It makes no object for the others. */
  lastHeader(key: Buffer): Buffer | null {
    let found: Buffer | null = null;
    this.#at = this.#headersStart;
    for (let left = this.headerCount; left > 0; left--) {
      const keyLength = this.#skipBytes();
      const isWanted =
        keyLength === key.length && key.compare(this.bytes, this.#at - keyLength, this.#at) === 0;
      const length = this.#skipBytes();
      if (isWanted) found = length < 0 ? null : this.bytes.subarray(this.#at - length, this.#at);
    }
    return found;
  }

  #start(buffer: Buffer, at: number, bytes: Buffer, start: number, end: number): this {
    const count = Batch.recordCount(buffer, at);
    if (count < 0) throw new CorruptRecordsError(`The batch claims ${count} records.`);
    this.bytes = bytes;
    this.recordEnd = start;
    this.#end = end;
    this.#recordsLeft = count;
    this.#baseOffset = Batch.baseOffset(buffer, at);
    this.#baseTimestamp = Batch.exactBaseTimestamp(buffer, at);
    this.#logAppendTime = Batch.isLogAppendTime(buffer, at) ? Batch.exactMaxTimestamp(buffer, at) : undefined;
    return this;
  }

  #skipHeaders(): void {
    this.headerCount = this.#varint();
    this.#headersStart = this.#at;
    if (this.headerCount < 0) throw new CorruptRecordsError(`A record claims ${this.headerCount} headers.`);
    for (let left = this.headerCount; left > 0; left--) {
      if (this.#skipBytes() < 0) throw new CorruptRecordsError("A record has a header with no key.");
      this.#skipBytes();
    }
  }

  /** Steps over a length and that many bytes, and returns the length. Any negative length means null. */
  #skipBytes(): number {
    const length = this.#varint();
    if (length > this.recordEnd - this.#at) {
      throw new CorruptRecordsError(`A field of ${length} bytes does not fit its record.`);
    }
    if (length < 0) return -1;
    this.#at += length;
    return length;
  }

  #byte(): number {
    if (this.#at >= this.#end) throw new CorruptRecordsError("The batch ends before its last record does.");
    return this.bytes[this.#at++] ?? 0;
  }

  #varint(): number {
    let byte = this.#byte();
    let zigzag = byte & 0x7f;
    for (let shift = 7; byte >= 0x80; shift += 7) {
      if (shift > 28) throw new CorruptRecordsError("A record has a 32-bit integer of more than 5 bytes.");
      byte = this.#byte();
      zigzag |= (byte & 0x7f) << shift;
    }
    return (zigzag >>> 1) ^ -(zigzag & 1);
  }

  #varlong(): number {
    let byte = this.#byte();
    const negative = (byte & 1) === 1;
    let magnitude = (byte & 0x7f) >>> 1;
    for (let scale = 64; byte >= 0x80; scale *= 128) {
      if (scale > 2 ** 62)
        throw new CorruptRecordsError("A record has a 64-bit integer of more than 10 bytes.");
      byte = this.#byte();
      magnitude += (byte & 0x7f) * scale;
    }
    return negative ? -magnitude - 1 : magnitude;
  }
}
