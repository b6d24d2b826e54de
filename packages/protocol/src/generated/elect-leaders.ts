// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ElectLeadersRequest {
  electionType: number;
  topicPartitions: ElectLeadersRequestTopicPartitions[] | null;
  timeoutMs: number;
}
export interface ElectLeadersRequestTopicPartitions {
  topic: string;
  partitions: number[];
}

export interface ElectLeadersResponse {
  throttleTimeMs: number;
  errorCode: number;
  replicaElectionResults: ReplicaElectionResult[];
}
export interface ReplicaElectionResult {
  topic: string;
  partitionResult: PartitionResult[];
}
export interface PartitionResult {
  partitionId: number;
  errorCode: number;
  errorMessage: string | null;
}

export const ElectLeaders: Api<ElectLeadersRequest, ElectLeadersResponse> = {
  key: 43,
  name: "ElectLeaders",
  versions: [0, 2],
  request: defineStruct<ElectLeadersRequest>("ElectLeadersRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["electionType", "int8", { since: 1 }],
    ["topicPartitions", [
      ["topic", "string"],
      ["partitions", "int32", { array: true }],
    ], { array: true, nullableSince: 0 }],
    ["timeoutMs", "int32", { default: 60000 }],
  ]),
  response: defineStruct<ElectLeadersResponse>("ElectLeadersResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16", { since: 1 }],
    ["replicaElectionResults", [
      ["topic", "string"],
      ["partitionResult", [
        ["partitionId", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
