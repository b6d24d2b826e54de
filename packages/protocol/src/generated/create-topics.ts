// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface CreateTopicsRequest {
  topics: CreatableTopic[];
  timeoutMs: number;
  validateOnly: boolean;
}
export interface CreatableTopic {
  name: string;
  numPartitions: number;
  replicationFactor: number;
  assignments: CreatableReplicaAssignment[];
  configs: CreatableTopicConfig[];
}
export interface CreatableReplicaAssignment {
  partitionIndex: number;
  brokerIds: number[];
}
export interface CreatableTopicConfig {
  name: string;
  value: string | null;
}

export interface CreateTopicsResponse {
  throttleTimeMs: number;
  topics: CreatableTopicResult[];
}
export interface CreatableTopicResult {
  name: string;
  topicId: string;
  errorCode: number;
  errorMessage: string | null;
  topicConfigErrorCode: number;
  numPartitions: number;
  replicationFactor: number;
  configs: CreatableTopicConfigs[] | null;
}
export interface CreatableTopicConfigs {
  name: string;
  value: string | null;
  readOnly: boolean;
  configSource: number;
  isSensitive: boolean;
}

export const CreateTopics: Api<CreateTopicsRequest, CreateTopicsResponse> = {
  key: 19,
  name: "CreateTopics",
  versions: [0, 7],
  request: defineStruct<CreateTopicsRequest>("CreateTopicsRequest", { versions: [0, 7], flexibleSince: 5 }, [
    ["topics", [
      ["name", "string"],
      ["numPartitions", "int32"],
      ["replicationFactor", "int16"],
      ["assignments", [
        ["partitionIndex", "int32"],
        ["brokerIds", "int32", { array: true }],
      ], { array: true }],
      ["configs", [
        ["name", "string"],
        ["value", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
    ["timeoutMs", "int32", { default: 60000 }],
    ["validateOnly", "bool", { since: 1 }],
  ]),
  response: defineStruct<CreateTopicsResponse>("CreateTopicsResponse", { versions: [0, 7], flexibleSince: 5 }, [
    ["throttleTimeMs", "int32", { since: 2 }],
    ["topics", [
      ["name", "string"],
      ["topicId", "uuid", { since: 7 }],
      ["errorCode", "int16"],
      ["errorMessage", "string", { since: 1, nullableSince: 0 }],
      ["topicConfigErrorCode", "int16", { since: 5, tag: 0 }],
      ["numPartitions", "int32", { since: 5, default: -1 }],
      ["replicationFactor", "int16", { since: 5, default: -1 }],
      ["configs", [
        ["name", "string", { since: 5 }],
        ["value", "string", { since: 5, nullableSince: 5 }],
        ["readOnly", "bool", { since: 5 }],
        ["configSource", "int8", { since: 5, default: -1 }],
        ["isSensitive", "bool", { since: 5 }],
      ], { array: true, since: 5, nullableSince: 5 }],
    ], { array: true }],
  ]),
};
