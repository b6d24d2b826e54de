// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface FetchRequest {
  clusterId: string | null;
  replicaId: number;
  replicaState: FetchRequestReplicaState;
  maxWaitMs: number;
  minBytes: number;
  maxBytes: number;
  isolationLevel: number;
  sessionId: number;
  sessionEpoch: number;
  topics: FetchTopic[];
  forgottenTopicsData: ForgottenTopic[];
  rackId: string;
}
export interface FetchRequestReplicaState {
  replicaId: number;
  replicaEpoch: number;
}
export interface FetchTopic {
  topic: string;
  topicId: string;
  partitions: FetchPartition[];
}
export interface FetchPartition {
  partition: number;
  currentLeaderEpoch: number;
  fetchOffset: number;
  lastFetchedEpoch: number;
  logStartOffset: number;
  partitionMaxBytes: number;
  replicaDirectoryId: string;
  highWatermark: number;
}
export interface ForgottenTopic {
  topic: string;
  topicId: string;
  partitions: number[];
}

export interface FetchResponse {
  throttleTimeMs: number;
  errorCode: number;
  sessionId: number;
  responses: FetchableTopicResponse[];
  nodeEndpoints: FetchResponseNodeEndpoint[];
}
export interface FetchableTopicResponse {
  topic: string;
  topicId: string;
  partitions: PartitionData[];
}
export interface PartitionData {
  partitionIndex: number;
  errorCode: number;
  highWatermark: number;
  lastStableOffset: number;
  logStartOffset: number;
  divergingEpoch: FetchResponseEpochEndOffset;
  currentLeader: FetchResponseLeaderIdAndEpoch;
  snapshotId: SnapshotId;
  abortedTransactions: AbortedTransaction[] | null;
  preferredReadReplica: number;
  records: Buffer | null;
}
export interface FetchResponseEpochEndOffset {
  epoch: number;
  endOffset: number;
}
export interface FetchResponseLeaderIdAndEpoch {
  leaderId: number;
  leaderEpoch: number;
}
export interface SnapshotId {
  endOffset: number;
  epoch: number;
}
export interface AbortedTransaction {
  producerId: number;
  firstOffset: number;
}
export interface FetchResponseNodeEndpoint {
  nodeId: number;
  host: string;
  port: number;
  rack: string | null;
}

export const Fetch: Api<FetchRequest, FetchResponse> = {
  key: 1,
  name: "Fetch",
  versions: [4, 18],
  request: defineStruct<FetchRequest>("FetchRequest", { versions: [0, 18], flexibleSince: 12 }, [
    ["clusterId", "string", { since: 12, nullableSince: 12, tag: 0, default: null }],
    ["replicaId", "int32", { until: 14, default: -1 }],
    ["replicaState", [
      ["replicaId", "int32", { since: 15, default: -1 }],
      ["replicaEpoch", "int64", { since: 15, default: -1 }],
    ], { since: 15, tag: 1 }],
    ["maxWaitMs", "int32"],
    ["minBytes", "int32"],
    ["maxBytes", "int32", { since: 3, default: 2147483647 }],
    ["isolationLevel", "int8", { since: 4 }],
    ["sessionId", "int32", { since: 7 }],
    ["sessionEpoch", "int32", { since: 7, default: -1 }],
    ["topics", [
      ["topic", "string", { until: 12 }],
      ["topicId", "uuid", { since: 13 }],
      ["partitions", [
        ["partition", "int32"],
        ["currentLeaderEpoch", "int32", { since: 9, default: -1 }],
        ["fetchOffset", "int64"],
        ["lastFetchedEpoch", "int32", { since: 12, default: -1 }],
        ["logStartOffset", "int64", { since: 5, default: -1 }],
        ["partitionMaxBytes", "int32"],
        ["replicaDirectoryId", "uuid", { since: 17, tag: 0 }],
        ["highWatermark", "int64", { since: 18, tag: 1, default: 9223372036854776000 }],
      ], { array: true }],
    ], { array: true }],
    ["forgottenTopicsData", [
      ["topic", "string", { since: 7, until: 12 }],
      ["topicId", "uuid", { since: 13 }],
      ["partitions", "int32", { array: true, since: 7 }],
    ], { array: true, since: 7 }],
    ["rackId", "string", { since: 11 }],
  ]),
  response: defineStruct<FetchResponse>("FetchResponse", { versions: [0, 18], flexibleSince: 12 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["errorCode", "int16", { since: 7 }],
    ["sessionId", "int32", { since: 7 }],
    ["responses", [
      ["topic", "string", { until: 12 }],
      ["topicId", "uuid", { since: 13 }],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["highWatermark", "int64"],
        ["lastStableOffset", "int64", { since: 4, default: -1 }],
        ["logStartOffset", "int64", { since: 5, default: -1 }],
        ["divergingEpoch", [
          ["epoch", "int32", { since: 12, default: -1 }],
          ["endOffset", "int64", { since: 12, default: -1 }],
        ], { since: 12, tag: 0 }],
        ["currentLeader", [
          ["leaderId", "int32", { since: 12, default: -1 }],
          ["leaderEpoch", "int32", { since: 12, default: -1 }],
        ], { since: 12, tag: 1 }],
        ["snapshotId", [
          ["endOffset", "int64", { default: -1 }],
          ["epoch", "int32", { default: -1 }],
        ], { since: 12, tag: 2 }],
        ["abortedTransactions", [
          ["producerId", "int64", { since: 4 }],
          ["firstOffset", "int64", { since: 4 }],
        ], { array: true, since: 4, nullableSince: 4 }],
        ["preferredReadReplica", "int32", { since: 11, default: -1 }],
        ["records", "records", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
    ["nodeEndpoints", [
      ["nodeId", "int32", { since: 16 }],
      ["host", "string", { since: 16 }],
      ["port", "int32", { since: 16 }],
      ["rack", "string", { since: 16, nullableSince: 16, default: null }],
    ], { array: true, since: 16, tag: 0 }],
  ]),
};
