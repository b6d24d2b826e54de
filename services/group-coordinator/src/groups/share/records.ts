import type { TopicId } from "@millrace/metadata";
import { defineStruct, type Field, type Int64, Reader, type Struct, Writer } from "@millrace/protocol";
import type { EncodedRecord } from "../../runtime/shard.ts";
import { decodeVersioned, encodeVersioned } from "../../runtime/versioned.ts";

interface TopicPartitions {
  readonly topicId: TopicId;
  readonly partitions: readonly number[];
}

export interface NamedPartitions extends TopicPartitions {
  readonly topicName: string;
}

export interface ShareMemberMetadata {
  readonly rackId: string | null;
  readonly clientId: string;
  readonly clientHost: string;
}

/** The value of each kind of record. */
interface Values {
  "share-member": ShareMemberMetadata & { readonly subscribedTopicNames: readonly string[] };
  "share-group": { readonly epoch: number; readonly metadataHash: Int64 };
  "share-target-epoch": { readonly epoch: number; readonly timestampMs: number };
  "share-target": { readonly topicPartitions: readonly TopicPartitions[] };
  "share-current": {
    readonly memberEpoch: number;
    readonly previousMemberEpoch: number;
    readonly assigned: readonly TopicPartitions[];
  };
  /** The partitions that may have state in __share_group_state. */
  "share-topics": { readonly initializedTopics: readonly NamedPartitions[] };
}

type Kind = keyof Values;

export type ShareGroupEntry = {
  [Each in Kind]: {
    readonly kind: Each;
    readonly groupId: string;
    /** Empty for the records that a group has one of. */
    readonly memberId: string;
    readonly value: Values[Each] | null;
  };
}[Kind];

type Key = Struct<{ groupId: string; memberId?: string }>;

const GROUP_ID: Field = ["groupId", "string"];
const GroupKey: Key = defineStruct("A share group's key", { versions: [0, 0] }, [GROUP_ID]);
const MemberKey: Key = defineStruct("A share group's key", { versions: [0, 0] }, [
  GROUP_ID,
  ["memberId", "string"],
]);

interface RecordType {
  /** The first two bytes of the key. */
  readonly type: number;
  readonly key: Key;
  readonly value: Struct<object>;
}

function recordType(type: number, key: Key, fields: readonly Field[]): RecordType {
  const options = { versions: [0, 0], flexibleSince: 0 } as const;
  return { type, key, value: defineStruct(`A share group's record of type ${type}`, options, fields) };
}

const LIST = { array: true };
const TOPIC_ID: Field = ["topicId", "uuid"];
const TOPIC_NAME: Field = ["topicName", "string"];
const PARTITIONS: Field = ["partitions", "int32", LIST];

const RECORD_TYPES: Readonly<Record<Kind, RecordType>> = {
  "share-member": recordType(10, MemberKey, [
    ["rackId", "string", { nullableSince: 0, default: null }],
    ["clientId", "string"],
    ["clientHost", "string"],
    ["subscribedTopicNames", "string", LIST],
  ]),
  "share-group": recordType(11, GroupKey, [
    ["epoch", "int32"],
    ["metadataHash", "int64", { exact: true }],
  ]),
  "share-target-epoch": recordType(12, GroupKey, [
    ["epoch", "int32"],
    ["timestampMs", "int64", { tag: 0 }],
  ]),
  "share-target": recordType(13, MemberKey, [["topicPartitions", [TOPIC_ID, PARTITIONS], LIST]]),
  "share-current": recordType(14, MemberKey, [
    ["memberEpoch", "int32"],
    ["previousMemberEpoch", "int32"],
    ["state", "int8"],
    ["assigned", [TOPIC_ID, PARTITIONS], LIST],
  ]),
  "share-topics": recordType(15, GroupKey, [
    ["initializingTopics", [TOPIC_ID, TOPIC_NAME, PARTITIONS], LIST],
    ["initializedTopics", [TOPIC_ID, TOPIC_NAME, PARTITIONS], LIST],
    ["deletingTopics", [TOPIC_ID, TOPIC_NAME], LIST],
  ]),
};

const KINDS = new Map(Object.entries(RECORD_TYPES).map(([kind, { type }]) => [type, kind as Kind]));

export function isShareEntry(entry: { readonly kind: string }): entry is ShareGroupEntry {
  return Object.hasOwn(RECORD_TYPES, entry.kind);
}

export function encodeShareEntry(entry: ShareGroupEntry): EncodedRecord {
  const format = RECORD_TYPES[entry.kind];
  const key = new Writer().int16(format.type);
  format.key.write(key, entry, 0);
  return { key: key.toBuffer(), value: entry.value && encodeVersioned(format.value, 0, entry.value) };
}

/** Undefined for a record of any other kind of group. */
export function decodeShareEntry({ key, value }: EncodedRecord): ShareGroupEntry | undefined {
  const reader = new Reader(key);
  const kind = KINDS.get(reader.int16());
  if (kind === undefined) return undefined;
  const format = RECORD_TYPES[kind];
  const { groupId, memberId = "" } = format.key.read(reader, 0);
  return { kind, groupId, memberId, value: value && decodeVersioned(format.value, value) } as ShareGroupEntry;
}
