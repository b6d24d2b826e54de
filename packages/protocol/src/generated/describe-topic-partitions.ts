// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeTopicPartitionsRequest {
  topics: DescribeTopicPartitionsRequestTopicRequest[];
  responsePartitionLimit: number;
  cursor: DescribeTopicPartitionsRequestCursor | null;
}
export interface DescribeTopicPartitionsRequestTopicRequest {
  name: string;
}
export interface DescribeTopicPartitionsRequestCursor {
  topicName: string;
  partitionIndex: number;
}

export interface DescribeTopicPartitionsResponse {
  throttleTimeMs: number;
  topics: DescribeTopicPartitionsResponseTopic[];
  nextCursor: DescribeTopicPartitionsResponseCursor | null;
}
export interface DescribeTopicPartitionsResponseTopic {
  errorCode: number;
  name: string | null;
  topicId: string;
  isInternal: boolean;
  partitions: DescribeTopicPartitionsResponsePartition[];
  topicAuthorizedOperations: number;
}
export interface DescribeTopicPartitionsResponsePartition {
  errorCode: number;
  partitionIndex: number;
  leaderId: number;
  leaderEpoch: number;
  replicaNodes: number[];
  isrNodes: number[];
  eligibleLeaderReplicas: number[] | null;
  lastKnownElr: number[] | null;
  offlineReplicas: number[];
}
export interface DescribeTopicPartitionsResponseCursor {
  topicName: string;
  partitionIndex: number;
}

export const DescribeTopicPartitions: Api<DescribeTopicPartitionsRequest, DescribeTopicPartitionsResponse> = {
  key: 75,
  name: "DescribeTopicPartitions",
  versions: [0, 0],
  request: defineStruct<DescribeTopicPartitionsRequest>("DescribeTopicPartitionsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["topics", [
      ["name", "string"],
    ], { array: true }],
    ["responsePartitionLimit", "int32", { default: 2000 }],
    ["cursor", [
      ["topicName", "string"],
      ["partitionIndex", "int32"],
    ], { nullableSince: 0, default: null }],
  ]),
  response: defineStruct<DescribeTopicPartitionsResponse>("DescribeTopicPartitionsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["topics", [
      ["errorCode", "int16"],
      ["name", "string", { nullableSince: 0 }],
      ["topicId", "uuid"],
      ["isInternal", "bool"],
      ["partitions", [
        ["errorCode", "int16"],
        ["partitionIndex", "int32"],
        ["leaderId", "int32"],
        ["leaderEpoch", "int32", { default: -1 }],
        ["replicaNodes", "int32", { array: true }],
        ["isrNodes", "int32", { array: true }],
        ["eligibleLeaderReplicas", "int32", { array: true, nullableSince: 0, default: null }],
        ["lastKnownElr", "int32", { array: true, nullableSince: 0, default: null }],
        ["offlineReplicas", "int32", { array: true }],
      ], { array: true }],
      ["topicAuthorizedOperations", "int32", { default: -2147483648 }],
    ], { array: true }],
    ["nextCursor", [
      ["topicName", "string"],
      ["partitionIndex", "int32"],
    ], { nullableSince: 0, default: null }],
  ]),
};
