// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ListOffsetsRequest {
  replicaId: number;
  isolationLevel: number;
  topics: ListOffsetsTopic[];
  timeoutMs: number;
}
export interface ListOffsetsTopic {
  name: string;
  partitions: ListOffsetsPartition[];
}
export interface ListOffsetsPartition {
  partitionIndex: number;
  currentLeaderEpoch: number;
  timestamp: number | bigint;
  maxNumOffsets: number;
}

export interface ListOffsetsResponse {
  throttleTimeMs: number;
  topics: ListOffsetsTopicResponse[];
}
export interface ListOffsetsTopicResponse {
  name: string;
  partitions: ListOffsetsPartitionResponse[];
}
export interface ListOffsetsPartitionResponse {
  partitionIndex: number;
  errorCode: number;
  oldStyleOffsets: number[];
  timestamp: number | bigint;
  offset: number;
  leaderEpoch: number;
}

export const ListOffsets: Api<ListOffsetsRequest, ListOffsetsResponse> = {
  key: 2,
  name: "ListOffsets",
  versions: [0, 11],
  request: defineStruct<ListOffsetsRequest>("ListOffsetsRequest", { versions: [0, 11], flexibleSince: 6 }, [
    ["replicaId", "int32"],
    ["isolationLevel", "int8", { since: 2 }],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["currentLeaderEpoch", "int32", { since: 4, default: -1 }],
        ["timestamp", "int64", { exact: true }],
        ["maxNumOffsets", "int32", { until: 0, default: 1 }],
      ], { array: true }],
    ], { array: true }],
    ["timeoutMs", "int32", { since: 10 }],
  ]),
  response: defineStruct<ListOffsetsResponse>("ListOffsetsResponse", { versions: [0, 11], flexibleSince: 6 }, [
    ["throttleTimeMs", "int32", { since: 2 }],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["oldStyleOffsets", "int64", { array: true, until: 0 }],
        ["timestamp", "int64", { since: 1, exact: true, default: -1 }],
        ["offset", "int64", { since: 1, default: -1 }],
        ["leaderEpoch", "int32", { since: 4, default: -1 }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
