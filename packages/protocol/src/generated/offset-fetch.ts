// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface OffsetFetchRequest {
  groupId: string;
  topics: OffsetFetchRequestTopic[] | null;
  groups: OffsetFetchRequestGroup[];
  requireStable: boolean;
}
export interface OffsetFetchRequestTopic {
  name: string;
  partitionIndexes: number[];
}
export interface OffsetFetchRequestGroup {
  groupId: string;
  memberId: string | null;
  memberEpoch: number;
  topics: OffsetFetchRequestTopics[] | null;
}
export interface OffsetFetchRequestTopics {
  name: string;
  topicId: string;
  partitionIndexes: number[];
}

export interface OffsetFetchResponse {
  throttleTimeMs: number;
  topics: OffsetFetchResponseTopic[];
  errorCode: number;
  groups: OffsetFetchResponseGroup[];
}
export interface OffsetFetchResponseTopic {
  name: string;
  partitions: OffsetFetchResponsePartition[];
}
export interface OffsetFetchResponsePartition {
  partitionIndex: number;
  committedOffset: number | bigint;
  committedLeaderEpoch: number;
  metadata: string | null;
  errorCode: number;
}
export interface OffsetFetchResponseGroup {
  groupId: string;
  topics: OffsetFetchResponseTopics[];
  errorCode: number;
}
export interface OffsetFetchResponseTopics {
  name: string;
  topicId: string;
  partitions: OffsetFetchResponsePartitions[];
}
export interface OffsetFetchResponsePartitions {
  partitionIndex: number;
  committedOffset: number | bigint;
  committedLeaderEpoch: number;
  metadata: string | null;
  errorCode: number;
}

export const OffsetFetch: Api<OffsetFetchRequest, OffsetFetchResponse> = {
  key: 9,
  name: "OffsetFetch",
  versions: [0, 10],
  request: defineStruct<OffsetFetchRequest>("OffsetFetchRequest", { versions: [0, 10], flexibleSince: 6 }, [
    ["groupId", "string", { until: 7 }],
    ["topics", [
      ["name", "string", { until: 7 }],
      ["partitionIndexes", "int32", { array: true, until: 7 }],
    ], { array: true, until: 7, nullableSince: 2 }],
    ["groups", [
      ["groupId", "string", { since: 8 }],
      ["memberId", "string", { since: 9, nullableSince: 9, default: null }],
      ["memberEpoch", "int32", { since: 9, default: -1 }],
      ["topics", [
        ["name", "string", { since: 8, until: 9 }],
        ["topicId", "uuid", { since: 10 }],
        ["partitionIndexes", "int32", { array: true, since: 8 }],
      ], { array: true, since: 8, nullableSince: 8 }],
    ], { array: true, since: 8 }],
    ["requireStable", "bool", { since: 7 }],
  ]),
  response: defineStruct<OffsetFetchResponse>("OffsetFetchResponse", { versions: [0, 10], flexibleSince: 6 }, [
    ["throttleTimeMs", "int32", { since: 3 }],
    ["topics", [
      ["name", "string", { until: 7 }],
      ["partitions", [
        ["partitionIndex", "int32", { until: 7 }],
        ["committedOffset", "int64", { until: 7, exact: true }],
        ["committedLeaderEpoch", "int32", { since: 5, until: 7, default: -1 }],
        ["metadata", "string", { until: 7, nullableSince: 0 }],
        ["errorCode", "int16", { until: 7 }],
      ], { array: true, until: 7 }],
    ], { array: true, until: 7 }],
    ["errorCode", "int16", { since: 2, until: 7 }],
    ["groups", [
      ["groupId", "string", { since: 8 }],
      ["topics", [
        ["name", "string", { since: 8, until: 9 }],
        ["topicId", "uuid", { since: 10 }],
        ["partitions", [
          ["partitionIndex", "int32", { since: 8 }],
          ["committedOffset", "int64", { since: 8, exact: true }],
          ["committedLeaderEpoch", "int32", { since: 8, default: -1 }],
          ["metadata", "string", { since: 8, nullableSince: 8 }],
          ["errorCode", "int16", { since: 8 }],
        ], { array: true, since: 8 }],
      ], { array: true, since: 8 }],
      ["errorCode", "int16", { since: 8 }],
    ], { array: true, since: 8 }],
  ]),
};
