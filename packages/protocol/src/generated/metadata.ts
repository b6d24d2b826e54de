// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface MetadataRequest {
  topics: MetadataRequestTopic[] | null;
  allowAutoTopicCreation: boolean;
  includeClusterAuthorizedOperations: boolean;
  includeTopicAuthorizedOperations: boolean;
}
export interface MetadataRequestTopic {
  topicId: string;
  name: string | null;
}

export interface MetadataResponse {
  throttleTimeMs: number;
  brokers: MetadataResponseBroker[];
  clusterId: string | null;
  controllerId: number;
  topics: MetadataResponseTopic[];
  clusterAuthorizedOperations: number;
  errorCode: number;
}
export interface MetadataResponseBroker {
  nodeId: number;
  host: string;
  port: number;
  rack: string | null;
}
export interface MetadataResponseTopic {
  errorCode: number;
  name: string | null;
  topicId: string;
  isInternal: boolean;
  partitions: MetadataResponsePartition[];
  topicAuthorizedOperations: number;
}
export interface MetadataResponsePartition {
  errorCode: number;
  partitionIndex: number;
  leaderId: number;
  leaderEpoch: number;
  replicaNodes: number[];
  isrNodes: number[];
  offlineReplicas: number[];
}

export const Metadata: Api<MetadataRequest, MetadataResponse> = {
  key: 3,
  name: "Metadata",
  versions: [0, 13],
  request: defineStruct<MetadataRequest>("MetadataRequest", { versions: [0, 13], flexibleSince: 9 }, [
    ["topics", [
      ["topicId", "uuid", { since: 10 }],
      ["name", "string", { nullableSince: 10 }],
    ], { array: true, nullableSince: 1 }],
    ["allowAutoTopicCreation", "bool", { since: 4, default: true }],
    ["includeClusterAuthorizedOperations", "bool", { since: 8, until: 10 }],
    ["includeTopicAuthorizedOperations", "bool", { since: 8 }],
  ]),
  response: defineStruct<MetadataResponse>("MetadataResponse", { versions: [0, 13], flexibleSince: 9 }, [
    ["throttleTimeMs", "int32", { since: 3 }],
    ["brokers", [
      ["nodeId", "int32"],
      ["host", "string"],
      ["port", "int32"],
      ["rack", "string", { since: 1, nullableSince: 1, default: null }],
    ], { array: true }],
    ["clusterId", "string", { since: 2, nullableSince: 2, default: null }],
    ["controllerId", "int32", { since: 1, default: -1 }],
    ["topics", [
      ["errorCode", "int16"],
      ["name", "string", { nullableSince: 12 }],
      ["topicId", "uuid", { since: 10 }],
      ["isInternal", "bool", { since: 1 }],
      ["partitions", [
        ["errorCode", "int16"],
        ["partitionIndex", "int32"],
        ["leaderId", "int32"],
        ["leaderEpoch", "int32", { since: 7, default: -1 }],
        ["replicaNodes", "int32", { array: true }],
        ["isrNodes", "int32", { array: true }],
        ["offlineReplicas", "int32", { array: true, since: 5 }],
      ], { array: true }],
      ["topicAuthorizedOperations", "int32", { since: 8, default: -2147483648 }],
    ], { array: true }],
    ["clusterAuthorizedOperations", "int32", { since: 8, until: 10, default: -2147483648 }],
    ["errorCode", "int16", { since: 13 }],
  ]),
};
