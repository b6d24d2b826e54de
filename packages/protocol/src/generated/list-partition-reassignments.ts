// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ListPartitionReassignmentsRequest {
  timeoutMs: number;
  topics: ListPartitionReassignmentsTopics[] | null;
}
export interface ListPartitionReassignmentsTopics {
  name: string;
  partitionIndexes: number[];
}

export interface ListPartitionReassignmentsResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  topics: OngoingTopicReassignment[];
}
export interface OngoingTopicReassignment {
  name: string;
  partitions: OngoingPartitionReassignment[];
}
export interface OngoingPartitionReassignment {
  partitionIndex: number;
  replicas: number[];
  addingReplicas: number[];
  removingReplicas: number[];
}

export const ListPartitionReassignments: Api<ListPartitionReassignmentsRequest, ListPartitionReassignmentsResponse> = {
  key: 46,
  name: "ListPartitionReassignments",
  versions: [0, 0],
  request: defineStruct<ListPartitionReassignmentsRequest>("ListPartitionReassignmentsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["timeoutMs", "int32", { default: 60000 }],
    ["topics", [
      ["name", "string"],
      ["partitionIndexes", "int32", { array: true }],
    ], { array: true, nullableSince: 0, default: null }],
  ]),
  response: defineStruct<ListPartitionReassignmentsResponse>("ListPartitionReassignmentsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["replicas", "int32", { array: true }],
        ["addingReplicas", "int32", { array: true }],
        ["removingReplicas", "int32", { array: true }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
