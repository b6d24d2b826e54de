// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeQuorumRequest {
  topics: DescribeQuorumRequestTopicData[];
}
export interface DescribeQuorumRequestTopicData {
  topicName: string;
  partitions: DescribeQuorumRequestPartitionData[];
}
export interface DescribeQuorumRequestPartitionData {
  partitionIndex: number;
}

export interface DescribeQuorumResponse {
  errorCode: number;
  errorMessage: string | null;
  topics: DescribeQuorumResponseTopicData[];
  nodes: Node[];
}
export interface DescribeQuorumResponseTopicData {
  topicName: string;
  partitions: DescribeQuorumResponsePartitionData[];
}
export interface DescribeQuorumResponsePartitionData {
  partitionIndex: number;
  errorCode: number;
  errorMessage: string | null;
  leaderId: number;
  leaderEpoch: number;
  highWatermark: number;
  currentVoters: DescribeQuorumResponseReplicaState[];
  observers: DescribeQuorumResponseReplicaState[];
}
export interface DescribeQuorumResponseReplicaState {
  replicaId: number;
  replicaDirectoryId: string;
  logEndOffset: number;
  lastFetchTimestamp: number;
  lastCaughtUpTimestamp: number;
}
export interface Node {
  nodeId: number;
  listeners: Listener[];
}
export interface Listener {
  name: string;
  host: string;
  port: number;
}

export const DescribeQuorum: Api<DescribeQuorumRequest, DescribeQuorumResponse> = {
  key: 55,
  name: "DescribeQuorum",
  versions: [0, 2],
  request: defineStruct<DescribeQuorumRequest>("DescribeQuorumRequest", { versions: [0, 2], flexibleSince: 0 }, [
    ["topics", [
      ["topicName", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<DescribeQuorumResponse>("DescribeQuorumResponse", { versions: [0, 2], flexibleSince: 0 }, [
    ["errorCode", "int16"],
    ["errorMessage", "string", { since: 2, nullableSince: 2 }],
    ["topics", [
      ["topicName", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { since: 2, nullableSince: 2 }],
        ["leaderId", "int32"],
        ["leaderEpoch", "int32"],
        ["highWatermark", "int64"],
        ["currentVoters", [
          ["replicaId", "int32"],
          ["replicaDirectoryId", "uuid", { since: 2 }],
          ["logEndOffset", "int64"],
          ["lastFetchTimestamp", "int64", { since: 1, default: -1 }],
          ["lastCaughtUpTimestamp", "int64", { since: 1, default: -1 }],
        ], { array: true }],
        ["observers", [
          ["replicaId", "int32"],
          ["replicaDirectoryId", "uuid", { since: 2 }],
          ["logEndOffset", "int64"],
          ["lastFetchTimestamp", "int64", { since: 1, default: -1 }],
          ["lastCaughtUpTimestamp", "int64", { since: 1, default: -1 }],
        ], { array: true }],
      ], { array: true }],
    ], { array: true }],
    ["nodes", [
      ["nodeId", "int32", { since: 2 }],
      ["listeners", [
        ["name", "string", { since: 2 }],
        ["host", "string", { since: 2 }],
        ["port", "uint16", { since: 2 }],
      ], { array: true, since: 2 }],
    ], { array: true, since: 2 }],
  ]),
};
