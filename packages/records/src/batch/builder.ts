import { type Int64, subtractInt64 } from "@millrace/protocol";
import * as Batch from "../batch-header.ts";
import { COMPRESSIONS, type Compression } from "../compression/codecs.ts";
import { varintSize } from "../varint.ts";
import { RecordWriter } from "./writer.ts";

/** A string is stored as UTF-8. */
type Bytes = Uint8Array | string | null;

export interface NewRecord {
  readonly key?: Bytes;
  readonly value: Bytes;
  readonly headers?: readonly { readonly key: string; readonly value: Bytes }[];
  /** Defaults to the batch's `timestamp`. */
  readonly timestamp?: Int64;
}

export interface BatchOptions {
  readonly baseOffset?: number;
  readonly partitionLeaderEpoch?: number;
  /** For records with no time of their own. Defaults to -1, which means none. */
  readonly timestamp?: Int64;
  readonly compression?: Compression;
  readonly compressionLevel?: number;
  readonly producerId?: number;
  readonly producerEpoch?: number;
  readonly baseSequence?: number;
  readonly transactional?: boolean;
  readonly control?: boolean;
}

const NO_HEADERS: NonNullable<NewRecord["headers"]> = [];

function fieldSize(field: Bytes): number {
  if (field === null) return 1;
  const length = typeof field === "string" ? Buffer.byteLength(field) : field.length;
  return varintSize(length) + length;
}

function bodySize({ key = null, value, headers = NO_HEADERS }: NewRecord): number {
  let size = fieldSize(key) + fieldSize(value) + varintSize(headers.length);
  for (const header of headers) size += fieldSize(header.key) + fieldSize(header.value);
  return size;
}

/** The most that a record adds to an uncompressed batch, at any position in the batch. */
export function maxRecordSize(record: NewRecord): number {
  // Length, attributes, timestamp delta and offset delta.
  return 5 + 1 + 10 + 5 + bodySize(record);
}

/** Builds one v2 batch, a record at a time. */
export class BatchBuilder {
  readonly #options: BatchOptions;
  readonly #writer: RecordWriter;
  #baseTimestamp: Int64 = -1;
  #maxTimestamp: Int64 = -1;
  #lastOffsetDelta = -1;

  constructor(options: BatchOptions = {}, expectedBytes?: number) {
    this.#options = options;
    this.#writer = new RecordWriter(expectedBytes);
  }

  get recordCount(): number {
    return this.#writer.count;
  }

  /** Bytes in the batch so far, with its header and before compression. */
  get size(): number {
    return this.#writer.size;
  }

  /** Offsets must rise. They have gaps only where compaction has removed records. */
  append(record: NewRecord, offsetDelta = this.#lastOffsetDelta + 1): void {
    const { key = null, value, headers = NO_HEADERS, timestamp = this.#options.timestamp ?? -1 } = record;
    if (typeof timestamp !== "bigint" && !Number.isInteger(timestamp))
      throw new RangeError(`A timestamp is whole milliseconds, not ${timestamp}.`);
    if (this.recordCount === 0) this.#baseTimestamp = timestamp;
    if (timestamp > this.#maxTimestamp) this.#maxTimestamp = timestamp;
    this.#lastOffsetDelta = offsetDelta;
    this.#writer.begin(offsetDelta, subtractInt64(timestamp, this.#baseTimestamp), bodySize(record));
    this.#field(key);
    this.#field(value);
    this.#writer.varint(headers.length);
    for (const header of headers) {
      this.#field(header.key);
      this.#field(header.value);
    }
  }

  /** The builder must not be used after this. */
  build(): Buffer {
    if (this.recordCount === 0) throw new RangeError("A new batch needs at least one record.");
    const { compression = "none", ...options } = this.#options;
    const flags =
      (options.transactional ? Batch.TRANSACTIONAL_FLAG : 0) | (options.control ? Batch.CONTROL_FLAG : 0);
    const batch = this.#writer.finish(compression, options.compressionLevel);
    Batch.setBaseOffset(batch, 0, options.baseOffset ?? 0);
    Batch.setSize(batch, 0, batch.length);
    Batch.setPartitionLeaderEpoch(batch, 0, options.partitionLeaderEpoch ?? -1);
    Batch.setMagic(batch, 0, Batch.CURRENT_MAGIC);
    Batch.setAttributes(batch, 0, flags | COMPRESSIONS.indexOf(compression));
    Batch.setLastOffsetDelta(batch, 0, this.#lastOffsetDelta);
    Batch.setBaseTimestamp(batch, 0, this.#baseTimestamp);
    Batch.setMaxTimestamp(batch, 0, this.#maxTimestamp);
    Batch.setProducerId(batch, 0, options.producerId ?? -1);
    Batch.setProducerEpoch(batch, 0, options.producerEpoch ?? -1);
    Batch.setBaseSequence(batch, 0, options.baseSequence ?? -1);
    Batch.setRecordCount(batch, 0, this.recordCount);
    Batch.updateCrc(batch, 0);
    return batch;
  }

  #field(field: Bytes): void {
    const bytes = typeof field === "string" ? Buffer.from(field) : field;
    this.#writer.varint(bytes === null ? -1 : bytes.length);
    if (bytes !== null) this.#writer.raw(bytes);
  }
}

export function buildBatch(records: readonly NewRecord[], options: BatchOptions = {}): Buffer {
  const builder = new BatchBuilder(
    options,
    records.reduce((sum, record) => sum + maxRecordSize(record), 0),
  );
  for (const record of records) builder.append(record);
  return builder.build();
}
