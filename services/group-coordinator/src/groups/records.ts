import type { TopicPartition } from "@millrace/metadata";
import { defineStruct, type Int64 } from "@millrace/protocol";
import type { RecordFormat } from "../partitions/state-machine.ts";
import { decodeVersioned, encodeVersioned } from "../partitions/versioned.ts";

export interface CommittedOffset {
  readonly offset: Int64;
  readonly leaderEpoch: number;
  readonly metadata: string;
  readonly commitTimestampMs: number;
  /** Set by OffsetCommit 2 to 4, which can ask for a retention of their own. Otherwise -1. */
  readonly expireTimestampMs: number;
}

export interface StoredMember {
  readonly memberId: string;
  readonly groupInstanceId: string | null;
  readonly clientId: string;
  readonly clientHost: string;
  readonly rebalanceTimeoutMs: number;
  readonly sessionTimeoutMs: number;
  /** The member's metadata for the chosen protocol. */
  readonly subscription: Buffer;
  readonly assignment: Buffer;
}

/** A group is stored when it is stable, and when it is empty. */
export interface StoredGroup {
  readonly protocolType: string;
  readonly generationId: number;
  readonly protocolName: string | null;
  readonly leaderId: string | null;
  readonly stateTimestampMs: number;
  readonly members: readonly StoredMember[];
}

export interface OffsetEntry extends TopicPartition {
  readonly kind: "offset";
  readonly groupId: string;
  readonly value: CommittedOffset | null;
}

export type GroupEntry =
  OffsetEntry | { readonly kind: "group"; readonly groupId: string; readonly value: StoredGroup | null };

/** A key's version says what kind of record it is. Versions 0 and 1 are alike. */
const OFFSET_KEY = 1;
const GROUP_KEY = 2;
const VALUE_VERSION = 3;
/** The only version that has an expiry time. */
const EXPIRING_VERSION = 1;

const Key = defineStruct<TopicPartition & { groupId: string }>(
  "A group record's key",
  { versions: [0, GROUP_KEY] },
  [
    ["groupId", "string"],
    ["topic", "string", { until: OFFSET_KEY }],
    ["partition", "int32", { until: OFFSET_KEY }],
  ],
);

const OffsetValue = defineStruct<CommittedOffset>(
  "A committed offset",
  { versions: [0, 4], flexibleSince: 4 },
  [
    ["offset", "int64", { exact: true }],
    ["leaderEpoch", "int32", { since: 3, default: -1 }],
    ["metadata", "string"],
    ["commitTimestampMs", "int64"],
    ["expireTimestampMs", "int64", { since: EXPIRING_VERSION, until: EXPIRING_VERSION, default: -1 }],
  ],
);

const GroupValue = defineStruct<StoredGroup>("A group's metadata", { versions: [0, 4], flexibleSince: 4 }, [
  ["protocolType", "string"],
  ["generationId", "int32"],
  ["protocolName", "string", { nullableSince: 0 }],
  ["leaderId", "string", { nullableSince: 0 }],
  ["stateTimestampMs", "int64", { since: 2, default: -1 }],
  [
    "members",
    [
      ["memberId", "string"],
      ["groupInstanceId", "string", { since: 3, nullableSince: 3, default: null }],
      ["clientId", "string"],
      ["clientHost", "string"],
      ["rebalanceTimeoutMs", "int32", { since: 1, default: -1 }],
      ["sessionTimeoutMs", "int32"],
      ["subscription", "bytes"],
      ["assignment", "bytes"],
    ],
    { array: true },
  ],
]);

/** The records of __consumer_offsets. */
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
