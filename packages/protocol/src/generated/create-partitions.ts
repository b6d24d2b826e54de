// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface CreatePartitionsRequest {
  topics: CreatePartitionsTopic[];
  timeoutMs: number;
  validateOnly: boolean;
}
export interface CreatePartitionsTopic {
  name: string;
  count: number;
  assignments: CreatePartitionsAssignment[] | null;
}
export interface CreatePartitionsAssignment {
  brokerIds: number[];
}

export interface CreatePartitionsResponse {
  throttleTimeMs: number;
  results: CreatePartitionsTopicResult[];
}
export interface CreatePartitionsTopicResult {
  name: string;
  errorCode: number;
  errorMessage: string | null;
}

export const CreatePartitions: Api<CreatePartitionsRequest, CreatePartitionsResponse> = {
  key: 37,
  name: "CreatePartitions",
  versions: [0, 3],
  request: defineStruct<CreatePartitionsRequest>("CreatePartitionsRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["topics", [
      ["name", "string"],
      ["count", "int32"],
      ["assignments", [
        ["brokerIds", "int32", { array: true }],
      ], { array: true, nullableSince: 0 }],
    ], { array: true }],
    ["timeoutMs", "int32"],
    ["validateOnly", "bool"],
  ]),
  response: defineStruct<CreatePartitionsResponse>("CreatePartitionsResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["results", [
      ["name", "string"],
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0, default: null }],
    ], { array: true }],
  ]),
};
