import { checkWhole, invalid, MillraceError, messageOf } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import { orString, type Serializer, serializers } from "../serializers.ts";
import type { ConsumeOptions, Header, Position, StoredRecord } from "./types.ts";

/** The last header with this key, as UTF-8. Undefined if there is none, or its value is null. */
export function headerText(record: { readonly headers: readonly Header[] }, key: string): string | undefined {
  const value = record.headers.findLast((header) => header.key === key)?.value;
  return value ? Buffer.from(value).toString() : undefined;
}

export function wirePosition(position: Position | undefined, field: string): Api.Position | undefined {
  if (position === "earliest") return { earliest: true };
  if (position === "latest") return { latest: true };
  if (position === undefined || (typeof position === "object" && Object.keys(position).length === 1))
    return position;
  throw invalid(field, 'it must be "earliest", "latest", { offset }, { timestampMs } or { beforeEnd }.');
}

/** Undefined if the serializers can read the record at once. */
export function prepareFor(
  { topic, key, value, headers }: Api.Record,
  keys: Serializer<unknown>,
  values: Serializer<unknown>,
): Promise<unknown> | undefined {
  const forKey = key && keys.prepare?.(key, { topic, part: "key", headers });
  const forValue = value && values.prepare?.(value, { topic, part: "value", headers });
  return forKey && forValue ? Promise.all([forKey, forValue]) : (forKey ?? forValue);
}

export function decodeWith<Value, Key>(
  record: Api.Record,
  keys: Serializer<Key>,
  values: Serializer<Value>,
): StoredRecord<Value, Key> {
  const { topic, partition, offset, timestampMs, exactTimestampMs, key, value, headers } = record;
  const decoded = {
    topic,
    partition,
    offset,
    timestampMs,
    key: key === undefined ? null : keys.deserialize(key, { topic, part: "key", headers }),
    value: value === undefined ? null : values.deserialize(value, { topic, part: "value", headers }),
    headers: headers.map((header) => ({ key: header.key, value: header.value ?? null })),
  };
  return exactTimestampMs === undefined ? decoded : { ...decoded, exactTimestampMs };
}

/** Turns the gateway's records into the application's, and counts them against `maxRecords`. */
export class RecordDecoder<Value, Key> {
  readonly #options: ConsumeOptions<Value, Key>;
  #left: number;
  #isIterated = false;
  /** The last record that a serializer had to prepare for, which it is not asked to do twice. */
  #prepared: Api.Record | undefined;
  #preparing: Promise<unknown> | undefined;

  constructor(options: ConsumeOptions<Value, Key>) {
    this.#options = options;
    this.#left =
      options.maxRecords === undefined
        ? Number.POSITIVE_INFINITY
        : checkWhole(options.maxRecords, "maxRecords", 0);
  }

  get isAtLimit(): boolean {
    return this.#left === 0;
  }

  beginIteration(): void {
    if (this.#isIterated)
      throw new MillraceError("FAILED_PRECONDITION", "These records can be iterated only once.");
    this.#isIterated = true;
  }

  /**
   * Decodes up to `maxCount` records from `start` on. It stops before one that is unreadable, or that a serializer must
   * prepare for. If that is the first, it gives its error, or what to wait for before asking again.
   */
  decode(
    records: readonly Api.Record[],
    start: number,
    maxCount: number,
  ): StoredRecord<Value, Key>[] | MillraceError | Promise<unknown> {
    const preparing = this.#preparing;
    this.#preparing = undefined;
    if (preparing) return preparing;
    const [keys, values] = [orString(this.#options.keySerializer), orString(this.#options.valueSerializer)];
    const decoded: StoredRecord<Value, Key>[] = [];
    for (const record of records.slice(start, start + Math.min(maxCount, this.#left))) {
      const waiting = record === this.#prepared ? undefined : prepareFor(record, keys, values);
      if (waiting) {
        this.#prepared = record;
        if (decoded.length === 0) return waiting;
        // The next call returns it. Until then, or if none comes, a rejection must not count as unhandled.
        void Promise.allSettled([waiting]);
        this.#preparing = waiting;
        break;
      }
      try {
        decoded.push(decodeWith(record, keys, values));
      } catch (cause) {
        if (decoded.length > 0) break;
        const location = `offset ${record.offset} of ${record.topic}-${record.partition}`;
        const message = `The record at ${location} cannot be read: ${messageOf(cause)}`;
        return new MillraceError("DATA_LOSS", message, { cause });
      }
    }
    this.#left -= decoded.length;
    return decoded;
  }

  /** Throws unless the caller has chosen to skip such records. */
  async skip(error: MillraceError, record: Api.Record | undefined): Promise<void> {
    if (this.#options.onUnreadable === undefined || record === undefined) throw error;
    await this.#options.onUnreadable(error, decodeWith(record, serializers.bytes, serializers.bytes));
  }
}

export async function* oneByOne<Item>(batches: AsyncIterable<readonly Item[]>): AsyncGenerator<Item> {
  for await (const batch of batches) for (const item of batch) yield item;
}
