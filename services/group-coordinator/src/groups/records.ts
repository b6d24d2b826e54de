import type { TopicPartition } from "@millrace/metadata";
import { defineStruct } from "@millrace/protocol";
import { EXPIRING_VERSION, type OffsetEntry, OffsetValue } from "../offsets/records.ts";
import type { RecordFormat } from "../runtime/shard.ts";
import { decodeVersioned, encodeVersioned } from "../runtime/versioned.ts";
import { type ClassicGroupEntry, GroupValue } from "./classic/records.ts";

export type GroupEntry = OffsetEntry | ClassicGroupEntry;

/** A key's version says what kind of record it is. Versions 0 and 1 are alike. */
const OFFSET_KEY = 1;
const GROUP_KEY = 2;
const VALUE_VERSION = 3;

const Key = defineStruct<TopicPartition & { groupId: string }>(
  "A group record's key",
  { versions: [0, GROUP_KEY] },
  [
    ["groupId", "string"],
    ["topic", "string", { until: OFFSET_KEY }],
    ["partition", "int32", { until: OFFSET_KEY }],
  ],
);

/** The records of __consumer_offsets. A key says whether its value is an offset or a group. */
export const groupFormat: RecordFormat<GroupEntry> = {
  encode(entry) {
    if (entry.kind === "group") {
      const value = entry.value && encodeVersioned(GroupValue, VALUE_VERSION, entry.value);
      return { key: encodeVersioned(Key, GROUP_KEY, entry), value };
    }
    const version = entry.value?.expireTimestampMs === -1 ? VALUE_VERSION : EXPIRING_VERSION;
    const value = entry.value && encodeVersioned(OffsetValue, version, entry.value);
    return { key: encodeVersioned(Key, OFFSET_KEY, entry), value };
  },

  decode({ key, value }) {
    const { groupId, topic, partition } = decodeVersioned(Key, key);
    if (key.readInt16BE() === GROUP_KEY) {
      // A copy, so that the members' bytes do not pin all that was read with them.
      return { kind: "group", groupId, value: value && decodeVersioned(GroupValue, Buffer.from(value)) };
    }
    return { kind: "offset", groupId, topic, partition, value: value && decodeVersioned(OffsetValue, value) };
  },
};
