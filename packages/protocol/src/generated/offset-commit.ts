// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface OffsetCommitRequest {
  groupId: string;
  generationIdOrMemberEpoch: number;
  memberId: string;
  groupInstanceId: string | null;
  retentionTimeMs: number;
  topics: OffsetCommitRequestTopic[];
}
export interface OffsetCommitRequestTopic {
  name: string;
  topicId: string;
  partitions: OffsetCommitRequestPartition[];
}
export interface OffsetCommitRequestPartition {
  partitionIndex: number;
  committedOffset: number | bigint;
  committedLeaderEpoch: number;
  commitTimestamp: number;
  committedMetadata: string | null;
}

export interface OffsetCommitResponse {
  throttleTimeMs: number;
  topics: OffsetCommitResponseTopic[];
}
export interface OffsetCommitResponseTopic {
  name: string;
  topicId: string;
  partitions: OffsetCommitResponsePartition[];
}
export interface OffsetCommitResponsePartition {
  partitionIndex: number;
  errorCode: number;
}

export const OffsetCommit: Api<OffsetCommitRequest, OffsetCommitResponse> = {
  key: 8,
  name: "OffsetCommit",
  versions: [0, 10],
  request: defineStruct<OffsetCommitRequest>("OffsetCommitRequest", { versions: [0, 10], flexibleSince: 8 }, [
    ["groupId", "string"],
    ["generationIdOrMemberEpoch", "int32", { since: 1, default: -1 }],
    ["memberId", "string", { since: 1 }],
    ["groupInstanceId", "string", { since: 7, nullableSince: 7, default: null }],
    ["retentionTimeMs", "int64", { since: 2, until: 4, default: -1 }],
    ["topics", [
      ["name", "string", { until: 9 }],
      ["topicId", "uuid", { since: 10 }],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["committedOffset", "int64", { exact: true }],
        ["committedLeaderEpoch", "int32", { since: 6, default: -1 }],
        ["commitTimestamp", "int64", { since: 1, until: 1, default: -1 }],
        ["committedMetadata", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<OffsetCommitResponse>("OffsetCommitResponse", { versions: [0, 10], flexibleSince: 8 }, [
    ["throttleTimeMs", "int32", { since: 3 }],
    ["topics", [
      ["name", "string", { until: 9 }],
      ["topicId", "uuid", { since: 10 }],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
