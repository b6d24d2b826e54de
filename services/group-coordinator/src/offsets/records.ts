import type { TopicId, TopicPartition } from "@millrace/metadata";
import { defineStruct, type Int64 } from "@millrace/protocol";

export interface CommittedOffset {
  readonly offset: Int64;
  readonly leaderEpoch: number;
  readonly metadata: string;
  readonly commitTimestampMs: number;
  /** Set by OffsetCommit 2 to 4, which can ask for a retention of their own. Otherwise -1. */
  readonly expireTimestampMs: number;
  /** Zero unless the commit named its topic by id. */
  readonly topicId: TopicId;
}

export interface OffsetEntry extends TopicPartition {
  readonly kind: "offset";
  readonly groupId: string;
  readonly value: CommittedOffset | null;
}

/** The only version that has an expiry time. */
export const EXPIRING_VERSION = 1;
export const TOPIC_ID_VERSION = 4;

export const OffsetValue = defineStruct<CommittedOffset>(
  "A committed offset",
  { versions: [0, TOPIC_ID_VERSION], flexibleSince: 4 },
  [
    ["offset", "int64", { exact: true }],
    ["leaderEpoch", "int32", { since: 3, default: -1 }],
    ["metadata", "string"],
    ["commitTimestampMs", "int64"],
    ["expireTimestampMs", "int64", { since: EXPIRING_VERSION, until: EXPIRING_VERSION, default: -1 }],
    ["topicId", "uuid", { since: TOPIC_ID_VERSION, tag: 0 }],
  ],
);
