// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AlterPartitionReassignmentsRequest {
  timeoutMs: number;
  allowReplicationFactorChange: boolean;
  topics: ReassignableTopic[];
}
export interface ReassignableTopic {
  name: string;
  partitions: ReassignablePartition[];
}
export interface ReassignablePartition {
  partitionIndex: number;
  replicas: number[] | null;
}

export interface AlterPartitionReassignmentsResponse {
  throttleTimeMs: number;
  allowReplicationFactorChange: boolean;
  errorCode: number;
  errorMessage: string | null;
  responses: ReassignableTopicResponse[];
}
export interface ReassignableTopicResponse {
  name: string;
  partitions: ReassignablePartitionResponse[];
}
export interface ReassignablePartitionResponse {
  partitionIndex: number;
  errorCode: number;
  errorMessage: string | null;
}

export const AlterPartitionReassignments: Api<AlterPartitionReassignmentsRequest, AlterPartitionReassignmentsResponse> = {
  key: 45,
  name: "AlterPartitionReassignments",
  versions: [0, 1],
  request: defineStruct<AlterPartitionReassignmentsRequest>("AlterPartitionReassignmentsRequest", { versions: [0, 1], flexibleSince: 0 }, [
    ["timeoutMs", "int32", { default: 60000 }],
    ["allowReplicationFactorChange", "bool", { since: 1, default: true }],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["replicas", "int32", { array: true, nullableSince: 0, default: null }],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<AlterPartitionReassignmentsResponse>("AlterPartitionReassignmentsResponse", { versions: [0, 1], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["allowReplicationFactorChange", "bool", { since: 1, default: true }],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["responses", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
