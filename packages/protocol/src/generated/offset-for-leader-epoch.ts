// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface OffsetForLeaderEpochRequest {
  replicaId: number;
  topics: OffsetForLeaderTopic[];
}
export interface OffsetForLeaderTopic {
  topic: string;
  partitions: OffsetForLeaderPartition[];
}
export interface OffsetForLeaderPartition {
  partition: number;
  currentLeaderEpoch: number;
  leaderEpoch: number;
}

export interface OffsetForLeaderEpochResponse {
  throttleTimeMs: number;
  topics: OffsetForLeaderTopicResult[];
}
export interface OffsetForLeaderTopicResult {
  topic: string;
  partitions: OffsetForLeaderEpochResponseEpochEndOffset[];
}
export interface OffsetForLeaderEpochResponseEpochEndOffset {
  errorCode: number;
  partition: number;
  leaderEpoch: number;
  endOffset: number;
}

export const OffsetForLeaderEpoch: Api<OffsetForLeaderEpochRequest, OffsetForLeaderEpochResponse> = {
  key: 23,
  name: "OffsetForLeaderEpoch",
  versions: [0, 4],
  request: defineStruct<OffsetForLeaderEpochRequest>("OffsetForLeaderEpochRequest", { versions: [0, 4], flexibleSince: 4 }, [
    ["replicaId", "int32", { since: 3, default: -2 }],
    ["topics", [
      ["topic", "string"],
      ["partitions", [
        ["partition", "int32"],
        ["currentLeaderEpoch", "int32", { since: 2, default: -1 }],
        ["leaderEpoch", "int32"],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<OffsetForLeaderEpochResponse>("OffsetForLeaderEpochResponse", { versions: [0, 4], flexibleSince: 4 }, [
    ["throttleTimeMs", "int32", { since: 2 }],
    ["topics", [
      ["topic", "string"],
      ["partitions", [
        ["errorCode", "int16"],
        ["partition", "int32"],
        ["leaderEpoch", "int32", { since: 1, default: -1 }],
        ["endOffset", "int64", { default: -1 }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
