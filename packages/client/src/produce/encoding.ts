import { checkTimestamp, checkWhole, invalid, messageOf } from "../errors.ts";
import type { Header, ProduceRecord } from "../generated/api.ts";
import { orString, type Serializer, type SerializerContext } from "../serializers.ts";
import type { HeaderValue, NewRecord, ProducerOptions } from "./types.ts";

const DELIVER_AT_HEADER = "millrace-deliver-at";
const MAX_TEXT_BYTES = 32_767;
const MAX_PARTITION = 2 ** 31 - 1;
/** Stands for what a record or a header costs in memory besides its bytes. */
const ITEM_OVERHEAD_BYTES = 64;

function checkText(text: unknown, field: string): string {
  if (typeof text === "string" && Buffer.byteLength(text) <= MAX_TEXT_BYTES) return text;
  throw invalid(field, `it must be a string of at most ${MAX_TEXT_BYTES} bytes.`);
}

function checkTopic(topic: unknown): string {
  if (typeof topic === "string" && /^(?!\.\.?$)[\w.-]{1,249}$/.test(topic)) return topic;
  throw invalid(
    "topic",
    'a name has up to 249 ASCII letters, digits, ".", "_" and "-", and is not "." or "..".',
  );
}

function serialized<T>(
  serializer: Serializer<T>,
  value: T | null | undefined,
  context: SerializerContext,
): Uint8Array | undefined {
  if (value === null || value === undefined) return undefined;
  let bytes: unknown;
  try {
    bytes = serializer.serialize(value, context);
  } catch (cause) {
    throw invalid(context.part, messageOf(cause), cause);
  }
  if (bytes instanceof Uint8Array) return bytes;
  throw invalid(context.part, "its serializer must give a Uint8Array.");
}

function headerOf(key: string, value: HeaderValue): Header {
  checkText(key, "headers");
  if (value === null) return { key };
  if (typeof value === "string") return { key, value: Buffer.from(value) };
  if (value instanceof Uint8Array) return { key, value };
  throw invalid("headers", `the value of ${key} must be a string, a Uint8Array or null.`);
}

function headersOf(headers: NewRecord["headers"] = []): Header[] {
  if (Array.isArray(headers)) return headers.map(({ key, value }) => headerOf(key, value));
  return Object.entries(headers).map(([key, value]) => headerOf(key, value));
}

function withDeliverAt(headers: Header[], deliverAt: NewRecord["deliverAt"]): Header[] {
  if (deliverAt === undefined) return headers;
  const timeMs: unknown = deliverAt instanceof Date ? deliverAt.getTime() : deliverAt;
  if (typeof timeMs !== "number" || !(timeMs >= 0 && timeMs <= Number.MAX_SAFE_INTEGER))
    throw invalid("deliverAt", "it must be a Date, or milliseconds since 1970.");
  // Rounded up, so that the record is never early.
  const header = headerOf(DELIVER_AT_HEADER, String(Math.ceil(timeMs)));
  return [...headers.filter(({ key }) => key !== DELIVER_AT_HEADER), header];
}

/** Refuses here whatever would end the stream that the record shares with others. */
export function encodeRecord<Value, Key>(
  record: NewRecord<Value, Key>,
  options: ProducerOptions<Value, Key>,
): ProduceRecord {
  // A misspelt property must not delete a key's data.
  if (record?.value === undefined) throw invalid("value", "give one, or null for a tombstone.");
  const { topic = options.topic, partition, timestampMs } = record;
  if (!topic) throw invalid("topic", "give one to the record or to the producer.");
  return {
    topic: checkTopic(topic),
    partition: partition === undefined ? undefined : checkWhole(partition, "partition", 0, MAX_PARTITION),
    timestampMs: timestampMs === undefined ? undefined : checkTimestamp(timestampMs, "timestampMs"),
    key: serialized(orString(options.keySerializer), record.key, { topic, part: "key" }),
    value: serialized(orString(options.valueSerializer), record.value, { topic, part: "value" }),
    headers: withDeliverAt(headersOf(record.headers), record.deliverAt),
  };
}

export function sizeOf({ topic, key, value, headers }: ProduceRecord): number {
  let bytes = ITEM_OVERHEAD_BYTES + topic.length + (key?.length ?? 0) + (value?.length ?? 0);
  for (const header of headers)
    bytes += ITEM_OVERHEAD_BYTES + header.key.length + (header.value?.length ?? 0);
  return bytes;
}
