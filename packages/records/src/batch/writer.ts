import type { Int64 } from "@millrace/protocol";
import * as Batch from "../batch-header.ts";
import { COMPRESSIONS, type Compression, compress } from "../compression/codecs.ts";
import { varintSize, writeVarint } from "../varint.ts";

/** Lays out records behind room for a batch header, in a buffer that grows. */
export class RecordWriter {
  count = 0;
  #buffer: Buffer;
  #at = Batch.HEADER_BYTES;

  constructor(expectedBytes = 256) {
    this.#buffer = Buffer.allocUnsafe(Batch.HEADER_BYTES + expectedBytes);
  }

  /** Bytes in the batch so far, before compression. */
  get size(): number {
    return this.#at;
  }

  /** Starts a record. The caller then writes exactly `bodyBytes` of key, value and headers. */
  begin(offsetDelta: number, timestampDelta: Int64, bodyBytes: number): void {
    const length = 1 + varintSize(timestampDelta) + varintSize(offsetDelta) + bodyBytes;
    const needed = this.#at + varintSize(length) + length;
    if (needed > this.#buffer.length) {
      const grown = Buffer.allocUnsafe(Math.max(needed, this.#buffer.length * 2));
      this.#buffer.copy(grown, 0, 0, this.#at);
      this.#buffer = grown;
    }
    this.varint(length);
    this.#buffer[this.#at++] = 0;
    this.varint(timestampDelta);
    this.varint(offsetDelta);
    this.count++;
  }

  varint(value: Int64): void {
    this.#at = writeVarint(this.#buffer, this.#at, value);
  }

  raw(bytes: Uint8Array): void {
    this.#buffer.set(bytes, this.#at);
    this.#at += bytes.length;
  }

  /** Returns the batch, with its header still to be written. */
  finish(compression: Compression, level?: number): Buffer {
    const plain = this.#buffer.subarray(0, this.#at);
    return compression === "none"
      ? plain
      : withCompressed(plain.subarray(Batch.HEADER_BYTES), compression, level);
  }
}

/** Room for a header, then the records in the given codec. */
export function withCompressed(records: Buffer, compression: Compression, level?: number): Buffer {
  const payload = compress(compression, records, level);
  const batch = Buffer.allocUnsafe(Batch.HEADER_BYTES + payload.length);
  batch.set(payload, Batch.HEADER_BYTES);
  return batch;
}

/** Gives `batch` the header of the batch at `at`, with its own size and codec. Leaves the CRC stale. */
export function inheritHeader(batch: Buffer, source: Buffer, at: number, compression: Compression): void {
  source.copy(batch, 0, at, at + Batch.HEADER_BYTES);
  Batch.setSize(batch, 0, batch.length);
  Batch.setAttributes(
    batch,
    0,
    (Batch.attributes(batch, 0) & ~Batch.CODEC_MASK) | COMPRESSIONS.indexOf(compression),
  );
}
