import type { TopicPartition } from "@millrace/metadata";
import { defineStruct, Reader, Writer, ZERO_UUID } from "@millrace/protocol";
import {
  type CommittedOffset,
  EXPIRING_VERSION,
  type OffsetEntry,
  OffsetValue,
  TOPIC_ID_VERSION,
} from "../offsets/records.ts";
import type { EncodedRecord, RecordFormat } from "../runtime/shard.ts";
import { decodeVersioned, encodeVersioned } from "../runtime/versioned.ts";
import { unpooledCopy } from "./classic/member.ts";
import { type ClassicGroupEntry, GroupValue } from "./classic/records.ts";
import {
  CONSUMER_RECORD_TYPES,
  type ConsumerGroupEntry,
  type ConsumerRecordKind,
} from "./consumer/records.ts";
import { decodeShareEntry, encodeShareEntry, isShareEntry, type ShareGroupEntry } from "./share/records.ts";

export type GroupEntry = OffsetEntry | ClassicGroupEntry | ConsumerGroupEntry | ShareGroupEntry;

/** A key's version says what kind of record it is. Versions 0 and 1 are alike. */
const OFFSET_KEY = 1;
const GROUP_KEY = 2;
const VALUE_VERSION = 3;
/**
 * The highest key type of Kafka 4.4. Those up to it that are not read here are obsolete or belong to Streams
 * groups, and are passed over. A higher one may be from a newer release, and is refused.
 */
const LAST_KAFKA_KEY = 23;

const Key = defineStruct<TopicPartition & { groupId: string }>(
  "A group record's key",
  { versions: [0, GROUP_KEY] },
  [
    ["groupId", "string"],
    ["topic", "string", { until: OFFSET_KEY }],
    ["partition", "int32", { until: OFFSET_KEY }],
  ],
);

const CONSUMER_KINDS = new Map(
  Object.entries(CONSUMER_RECORD_TYPES).map(([kind, { type }]) => [type, kind as ConsumerRecordKind]),
);

/** The records of __consumer_offsets. A key says what its value is. */
export const groupFormat: RecordFormat<GroupEntry> = {
  encode(entry) {
    if (entry.kind === "group") {
      const value = entry.value && encodeVersioned(GroupValue, VALUE_VERSION, entry.value);
      return { key: encodeVersioned(Key, GROUP_KEY, entry), value };
    }
    if (entry.kind !== "offset")
      return isShareEntry(entry) ? encodeShareEntry(entry) : encodeConsumerEntry(entry);
    const value = entry.value && encodeVersioned(OffsetValue, versionFor(entry.value), entry.value);
    return { key: encodeVersioned(Key, OFFSET_KEY, entry), value };
  },

  decode({ key, value }) {
    const consumerKind = CONSUMER_KINDS.get(new Reader(key).int16());
    if (consumerKind !== undefined) return decodeConsumerEntry(consumerKind, { key, value });
    const type = key.readInt16BE();
    if (type > GROUP_KEY && type <= LAST_KAFKA_KEY) return decodeShareEntry({ key, value });
    const { groupId, topic, partition } = decodeVersioned(Key, key);
    if (type === GROUP_KEY) {
      // A copy, so that the members' bytes do not pin all that was read with them.
      return { kind: "group", groupId, value: value && decodeVersioned(GroupValue, Buffer.from(value)) };
    }
    return { kind: "offset", groupId, topic, partition, value: value && decodeVersioned(OffsetValue, value) };
  },
};

/** The oldest that holds all of it. */
function versionFor({ expireTimestampMs, topicId }: CommittedOffset): number {
  if (expireTimestampMs !== -1) return EXPIRING_VERSION;
  return topicId === ZERO_UUID ? VALUE_VERSION : TOPIC_ID_VERSION;
}

function encodeConsumerEntry(entry: ConsumerGroupEntry): EncodedRecord {
  const format = CONSUMER_RECORD_TYPES[entry.kind];
  const key = new Writer().int16(format.type);
  format.key.write(key, entry, 0);
  return { key: key.toBuffer(), value: entry.value && encodeVersioned(format.value, 0, entry.value) };
}

function decodeConsumerEntry(kind: ConsumerRecordKind, { key, value }: EncodedRecord): ConsumerGroupEntry {
  const format = CONSUMER_RECORD_TYPES[kind];
  const { groupId, name = "" } = format.key.read(new Reader(key.subarray(2)), 0);
  // A copy, so that a classic member's bytes do not pin all that was read with them.
  const bytes = value && kind === "consumer-member" ? unpooledCopy(value) : value;
  return { kind, groupId, name, value: bytes && decodeVersioned(format.value, bytes) } as ConsumerGroupEntry;
}
