// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface TxnOffsetCommitRequest {
  transactionalId: string;
  groupId: string;
  producerId: number;
  producerEpoch: number;
  generationId: number;
  memberId: string;
  groupInstanceId: string | null;
  topics: TxnOffsetCommitRequestTopic[];
}
export interface TxnOffsetCommitRequestTopic {
  name: string;
  topicId: string;
  partitions: TxnOffsetCommitRequestPartition[];
}
export interface TxnOffsetCommitRequestPartition {
  partitionIndex: number;
  committedOffset: number | bigint;
  committedLeaderEpoch: number;
  committedMetadata: string | null;
}

export interface TxnOffsetCommitResponse {
  throttleTimeMs: number;
  topics: TxnOffsetCommitResponseTopic[];
}
export interface TxnOffsetCommitResponseTopic {
  name: string;
  topicId: string;
  partitions: TxnOffsetCommitResponsePartition[];
}
export interface TxnOffsetCommitResponsePartition {
  partitionIndex: number;
  errorCode: number;
}

export const TxnOffsetCommit: Api<TxnOffsetCommitRequest, TxnOffsetCommitResponse> = {
  key: 28,
  name: "TxnOffsetCommit",
  versions: [0, 6],
  request: defineStruct<TxnOffsetCommitRequest>("TxnOffsetCommitRequest", { versions: [0, 6], flexibleSince: 3 }, [
    ["transactionalId", "string"],
    ["groupId", "string"],
    ["producerId", "int64"],
    ["producerEpoch", "int16"],
    ["generationId", "int32", { since: 3, default: -1 }],
    ["memberId", "string", { since: 3 }],
    ["groupInstanceId", "string", { since: 3, nullableSince: 3, default: null }],
    ["topics", [
      ["name", "string", { until: 5 }],
      ["topicId", "uuid", { since: 6 }],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["committedOffset", "int64", { exact: true }],
        ["committedLeaderEpoch", "int32", { since: 2, default: -1 }],
        ["committedMetadata", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<TxnOffsetCommitResponse>("TxnOffsetCommitResponse", { versions: [0, 6], flexibleSince: 3 }, [
    ["throttleTimeMs", "int32"],
    ["topics", [
      ["name", "string", { until: 5 }],
      ["topicId", "uuid", { since: 6 }],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
