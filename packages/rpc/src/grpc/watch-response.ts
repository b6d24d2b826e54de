import type { WatchResponse } from "../messages.ts";
import { fieldHeader } from "./base/field-header.ts";
import { serializerOf } from "./base/wire.ts";

type Delta = NonNullable<WatchResponse["delta"]>;

/** The keys of `WatchResponse.delta` and `MetadataDelta.topics`: the field's number, and wire type 2. */
const DELTA_KEY = (1 << 3) | 2;
const TOPICS_KEY = (7 << 3) | 2;
/** Protobuf holds about 3 KB for each partition until its message ends. This many fit V8's young heap. */
const PARTITIONS_PER_PART = 100;

/** The controller sends one delta, which never changes, to every member. */
const serialized = new WeakMap<Delta, Buffer>();

function field(key: number, parts: readonly Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat([fieldHeader(key, length), ...parts]);
}

function serializeTopic({ partitions, ...others }: Delta["topics"][number]): Buffer {
  const serialize = serializerOf("millrace.internal.v1.TopicDelta");
  const parts = [serialize(others)];
  for (let start = 0; start < partitions.length; start += PARTITIONS_PER_PART)
    parts.push(serialize({ partitions: partitions.slice(start, start + PARTITIONS_PER_PART) }));
  return field(TOPICS_KEY, parts);
}

/** Serializes each delta once, and in small parts. Protobuf reads joined parts as one message. */
export function serializeWatchResponse({ delta, ...others }: WatchResponse): Buffer {
  const rest = serializerOf("millrace.internal.v1.WatchResponse")(others);
  if (!delta) return rest;
  let bytes = serialized.get(delta);
  if (bytes === undefined) {
    const head = serializerOf("millrace.internal.v1.MetadataDelta")({ ...delta, topics: undefined });
    bytes = field(DELTA_KEY, [head, ...delta.topics.map(serializeTopic)]);
    serialized.set(delta, bytes);
  }
  return rest.length === 0 ? bytes : Buffer.concat([bytes, rest]);
}
