import type { WatchResponse } from "../messages.ts";
import { fieldHeader, splitFields } from "./base/fields.ts";
import { deserialize, serializerOf } from "./base/wire.ts";

type Delta = NonNullable<WatchResponse["delta"]>;
type Topic = Delta["topics"][number];

/** The keys of `WatchResponse.delta` and `MetadataDelta.topics`: the field's number, and wire type 2. */
const DELTA_KEY = (1 << 3) | 2;
const TOPICS_KEY = (7 << 3) | 2;
/** Protobuf holds about 3 KB for each partition until its message ends. This many fit V8's young heap. */
const PARTITIONS_PER_PART = 100;

const NONE: readonly never[] = [];

/** The controller sends one delta, which never changes, to every member. */
const serialized = new WeakMap<Delta, Buffer>();

function field(key: number, parts: readonly Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  return Buffer.concat([fieldHeader(key, length), ...parts]);
}

function serializeTopic({ partitions, ...others }: Topic): Buffer {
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

/** Reads one topic at a time. Partitions share their equal lists of brokers, which would be most of their memory. */
export function deserializeWatchResponse(bytes: Buffer): WatchResponse {
  const outer = splitFields(bytes, DELTA_KEY);
  const response = deserialize<WatchResponse>("millrace.internal.v1.WatchResponse", outer.others);
  if (outer.contents.length === 0) return response;
  const { contents, others } = splitFields(Buffer.concat(outer.contents), TOPICS_KEY);
  const lists = new Map<string, readonly number[]>();
  const share = (ids: readonly number[]): readonly number[] => {
    if (ids.length === 0) return NONE;
    const key = ids.join();
    const shared = lists.get(key) ?? ids.slice();
    lists.set(key, shared);
    return shared;
  };
  const topics = contents.map((content) => {
    const topic = deserialize<Topic>("millrace.internal.v1.TopicDelta", content);
    const partitions = topic.partitions.map((partition) => ({
      ...partition,
      replicas: share(partition.replicas),
      adding: share(partition.adding),
      removing: share(partition.removing),
      isr: share(partition.isr),
      eligible: share(partition.eligible),
      lastKnown: share(partition.lastKnown),
      offline: share(partition.offline),
      missing: partition.missing.length === 0 ? NONE : partition.missing,
    }));
    return { ...topic, partitions };
  });
  return {
    ...response,
    delta: { ...deserialize<Delta>("millrace.internal.v1.MetadataDelta", others), topics },
  };
}
