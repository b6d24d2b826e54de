import type { TopicId } from "@millrace/metadata";
import { defineStruct, type Field, type Int64, type Struct } from "@millrace/protocol";
import type { Assignment } from "../../assignors/assignor.ts";
import type { VersionedStruct } from "../../runtime/versioned.ts";
import type { Protocol } from "../classic/member.ts";
import {
  type CurrentAssignment,
  restoreCurrent,
  type StoredCurrentAssignment,
  storeCurrent,
} from "./current-assignment.ts";

export interface TopicPartitions {
  readonly topicId: TopicId;
  readonly partitions: readonly number[];
}

export function toTopicPartitions(assignment: Assignment): TopicPartitions[] {
  const topics: TopicPartitions[] = [];
  assignment.forEach((partitions, topicId) => void topics.push({ topicId, partitions }));
  return topics;
}

export function fromTopicPartitions(topics: readonly TopicPartitions[]): Assignment {
  return new Map(
    topics.filter((each) => each.partitions.length > 0).map((each) => [each.topicId, each.partitions]),
  );
}

export interface ClassicMemberMetadata {
  readonly sessionTimeoutMs: number;
  readonly supportedProtocols: readonly Protocol[];
}

export interface MemberMetadata {
  readonly instanceId: string | null;
  readonly rackId: string | null;
  readonly clientId: string;
  readonly clientHost: string;
  readonly rebalanceTimeoutMs: number;
  readonly serverAssignor: string | null;
  /** Set for a member that speaks the classic protocol. */
  readonly classic: ClassicMemberMetadata | null;
}

export interface StoredMemberMetadata extends MemberMetadata {
  readonly subscribedTopicNames: readonly string[];
  readonly subscribedTopicRegex: string | null;
}

/** The value of each kind of record. */
interface Values {
  "consumer-group": { readonly epoch: number; readonly metadataHash: Int64 };
  "consumer-member": StoredMemberMetadata;
  "target-epoch": { readonly epoch: number; readonly timestampMs: number };
  "target-assignment": Assignment;
  "current-assignment": CurrentAssignment;
  regex: { readonly topics: readonly string[]; readonly version: number; readonly timestampMs: number };
}

export type ConsumerRecordKind = keyof Values;

export type ConsumerGroupEntry = {
  [Kind in ConsumerRecordKind]: {
    readonly kind: Kind;
    readonly groupId: string;
    /** The member id or the regex. Empty for the records that a group has one of. */
    readonly name: string;
    readonly value: Values[Kind] | null;
  };
}[ConsumerRecordKind];

export interface ConsumerRecordType {
  /** The first two bytes of the key. */
  readonly type: number;
  readonly key: Struct<{ groupId: string; name?: string }>;
  readonly value: VersionedStruct<object>;
}

const GroupKey = defineStruct<{ groupId: string }>("A consumer group's key", { versions: [0, 0] }, [
  ["groupId", "string"],
]);
const NamedKey = defineStruct<{ groupId: string; name: string }>(
  "A consumer group's key",
  { versions: [0, 0] },
  [
    ["groupId", "string"],
    ["name", "string"],
  ],
);

function recordType(
  type: number,
  key: ConsumerRecordType["key"],
  name: string,
  fields: readonly Field[],
): ConsumerRecordType {
  return { type, key, value: defineStruct(name, { versions: [0, 0], flexibleSince: 0 }, fields) };
}

const NULLABLE = { nullableSince: 0, default: null };
const PARTITIONS: readonly Field[] = [
  ["topicId", "uuid"],
  ["partitions", "int32", { array: true }],
];
const WITH_EPOCHS: readonly Field[] = [
  ...PARTITIONS,
  ["assignmentEpochs", "int32", { array: true, tag: 0, ...NULLABLE }],
];
const CLASSIC_METADATA: readonly Field[] = [
  ["sessionTimeoutMs", "int32"],
  [
    "supportedProtocols",
    [
      ["name", "string"],
      ["metadata", "bytes"],
    ],
    { array: true },
  ],
];

const StoredTarget = defineStruct<{ topicPartitions: readonly TopicPartitions[] }>(
  "A member's target assignment",
  { versions: [0, 0], flexibleSince: 0 },
  [["topicPartitions", PARTITIONS, { array: true }]],
);

/** An entry holds the assignor's own map, so that applying a large group's targets copies nothing. */
const TargetValue: ConsumerRecordType["value"] = {
  name: StoredTarget.name,
  versions: StoredTarget.versions,
  read: (reader, version) => fromTopicPartitions(StoredTarget.read(reader, version).topicPartitions),
  write: (writer, assignment, version) =>
    StoredTarget.write(writer, { topicPartitions: toTopicPartitions(assignment as Assignment) }, version),
};

const StoredCurrent = defineStruct<StoredCurrentAssignment>(
  "A member's current assignment",
  { versions: [0, 0], flexibleSince: 0 },
  [
    ["memberEpoch", "int32"],
    ["previousMemberEpoch", "int32"],
    ["state", "int8"],
    ["assigned", WITH_EPOCHS, { array: true }],
    ["pendingRevocation", WITH_EPOCHS, { array: true }],
  ],
);

/** Likewise, an entry holds the member's own maps. */
const CurrentValue: ConsumerRecordType["value"] = {
  name: StoredCurrent.name,
  versions: StoredCurrent.versions,
  read: (reader, version) => restoreCurrent(StoredCurrent.read(reader, version)),
  write: (writer, current, version) =>
    StoredCurrent.write(writer, storeCurrent(current as CurrentAssignment), version),
};

export const CONSUMER_RECORD_TYPES: Readonly<Record<ConsumerRecordKind, ConsumerRecordType>> = {
  "consumer-group": recordType(3, GroupKey, "A consumer group's metadata", [
    ["epoch", "int32"],
    ["metadataHash", "int64", { tag: 0, exact: true }],
  ]),
  "consumer-member": recordType(5, NamedKey, "A member's metadata", [
    ["instanceId", "string", NULLABLE],
    ["rackId", "string", NULLABLE],
    ["clientId", "string"],
    ["clientHost", "string"],
    ["subscribedTopicNames", "string", { array: true }],
    ["subscribedTopicRegex", "string", NULLABLE],
    ["rebalanceTimeoutMs", "int32", { default: -1 }],
    ["serverAssignor", "string", NULLABLE],
    ["classic", CLASSIC_METADATA, { tag: 0, ...NULLABLE }],
  ]),
  "target-epoch": recordType(6, GroupKey, "A target assignment's metadata", [
    ["epoch", "int32"],
    ["timestampMs", "int64", { tag: 0 }],
  ]),
  "target-assignment": { type: 7, key: NamedKey, value: TargetValue },
  "current-assignment": { type: 8, key: NamedKey, value: CurrentValue },
  regex: recordType(16, NamedKey, "A resolved regular expression", [
    ["topics", "string", { array: true }],
    ["version", "int64"],
    ["timestampMs", "int64"],
  ]),
};
