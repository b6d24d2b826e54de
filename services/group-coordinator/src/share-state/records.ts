import { defineStruct, type Field, MalformedMessageError, Reader, Writer } from "@millrace/protocol";
import type { SharePartitionKey, StateBatch } from "@millrace/rpc";
import type { RecordFormat } from "../runtime/shard.ts";
import { decodeVersioned, encodeVersioned } from "../runtime/versioned.ts";

export interface ShareUpdate {
  /** The state epoch that it belongs to. */
  readonly snapshotEpoch: number;
  readonly leaderEpoch: number;
  readonly startOffset: number;
  readonly stateBatches: readonly StateBatch[];
}

export interface ShareSnapshot extends ShareUpdate {
  readonly stateEpoch: number;
  readonly deliveryCompleteCount: number;
  readonly createTimestampMs: number;
  readonly writeTimestampMs: number;
}

export type ShareStateEntry =
  | { readonly kind: "snapshot"; readonly key: SharePartitionKey; readonly value: ShareSnapshot | null }
  | {
      readonly kind: "update";
      readonly key: SharePartitionKey;
      /** It follows Kafka's fields in the key, so that compaction keeps the last update of every page. */
      readonly page: number;
      readonly value: ShareUpdate | null;
    };

const SNAPSHOT_TYPE = 0;
const UPDATE_TYPE = 1;

const KEY_FIELDS: readonly Field[] = [
  ["groupId", "string"],
  ["topicId", "uuid"],
  ["partition", "int32"],
];
const SnapshotKey = defineStruct<SharePartitionKey>(
  "A share snapshot's key",
  { versions: [0, 0] },
  KEY_FIELDS,
);
const UpdateKey = defineStruct<SharePartitionKey & { page: number }>(
  "A share update's key",
  { versions: [0, 0] },
  [...KEY_FIELDS, ["page", "int64"]],
);

const VALUE_OPTIONS = { versions: [0, 0], flexibleSince: 0 } as const;
const COMPLETE_COUNT: Field = ["deliveryCompleteCount", "int32", { tag: 0, default: -1 }];
const STATE_BATCHES: Field = [
  "stateBatches",
  [
    ["firstOffset", "int64"],
    ["lastOffset", "int64"],
    ["deliveryState", "int8"],
    ["deliveryCount", "int16"],
  ],
  { array: true },
];
const SnapshotValue = defineStruct<ShareSnapshot>("A share snapshot", VALUE_OPTIONS, [
  ["snapshotEpoch", "int32"],
  ["stateEpoch", "int32"],
  ["leaderEpoch", "int32"],
  ["startOffset", "int64"],
  COMPLETE_COUNT,
  ["createTimestampMs", "int64"],
  ["writeTimestampMs", "int64"],
  STATE_BATCHES,
]);
const UpdateValue = defineStruct<ShareUpdate>("A share update", VALUE_OPTIONS, [
  ["snapshotEpoch", "int32"],
  ["leaderEpoch", "int32"],
  ["startOffset", "int64"],
  COMPLETE_COUNT,
  STATE_BATCHES,
]);

/** The records of __share_group_state. */
export const shareStateFormat: RecordFormat<ShareStateEntry> = {
  encode(entry) {
    const key = new Writer().int16(entry.kind === "snapshot" ? SNAPSHOT_TYPE : UPDATE_TYPE);
    if (entry.kind === "snapshot") {
      SnapshotKey.write(key, entry.key, 0);
      return { key: key.toBuffer(), value: entry.value && encodeVersioned(SnapshotValue, 0, entry.value) };
    }
    UpdateKey.write(key, { ...entry.key, page: entry.page }, 0);
    return { key: key.toBuffer(), value: entry.value && encodeVersioned(UpdateValue, 0, entry.value) };
  },

  decode(record) {
    const { value } = record;
    const reader = new Reader(record.key);
    const type = reader.int16();
    if (type === SNAPSHOT_TYPE) {
      const key = SnapshotKey.read(reader, 0);
      return { kind: "snapshot", key, value: value && decodeVersioned(SnapshotValue, value) };
    }
    if (type !== UPDATE_TYPE)
      throw new MalformedMessageError(
        `A share state record has the unknown type ${type}. Run a newer release.`,
      );
    const { page, ...key } = UpdateKey.read(reader, 0);
    return { kind: "update", key, page, value: value && decodeVersioned(UpdateValue, value) };
  },
};
