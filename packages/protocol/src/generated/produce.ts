// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ProduceRequest {
  transactionalId: string | null;
  acks: number;
  timeoutMs: number;
  topicData: TopicProduceData[];
}
export interface TopicProduceData {
  name: string;
  topicId: string;
  partitionData: PartitionProduceData[];
}
export interface PartitionProduceData {
  index: number;
  records: Buffer | null;
}

export interface ProduceResponse {
  responses: TopicProduceResponse[];
  throttleTimeMs: number;
  nodeEndpoints: ProduceResponseNodeEndpoint[];
}
export interface TopicProduceResponse {
  name: string;
  topicId: string;
  partitionResponses: PartitionProduceResponse[];
}
export interface PartitionProduceResponse {
  index: number;
  errorCode: number;
  baseOffset: number;
  logAppendTimeMs: number;
  logStartOffset: number;
  recordErrors: BatchIndexAndErrorMessage[];
  errorMessage: string | null;
  currentLeader: ProduceResponseLeaderIdAndEpoch;
}
export interface BatchIndexAndErrorMessage {
  batchIndex: number;
  batchIndexErrorMessage: string | null;
}
export interface ProduceResponseLeaderIdAndEpoch {
  leaderId: number;
  leaderEpoch: number;
}
export interface ProduceResponseNodeEndpoint {
  nodeId: number;
  host: string;
  port: number;
  rack: string | null;
}

export const Produce: Api<ProduceRequest, ProduceResponse> = {
  key: 0,
  name: "Produce",
  versions: [0, 13],
  request: defineStruct<ProduceRequest>("ProduceRequest", { versions: [0, 13], flexibleSince: 9 }, [
    ["transactionalId", "string", { since: 3, nullableSince: 3, default: null }],
    ["acks", "int16"],
    ["timeoutMs", "int32"],
    ["topicData", [
      ["name", "string", { until: 12 }],
      ["topicId", "uuid", { since: 13 }],
      ["partitionData", [
        ["index", "int32"],
        ["records", "records", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<ProduceResponse>("ProduceResponse", { versions: [0, 13], flexibleSince: 9 }, [
    ["responses", [
      ["name", "string", { until: 12 }],
      ["topicId", "uuid", { since: 13 }],
      ["partitionResponses", [
        ["index", "int32"],
        ["errorCode", "int16"],
        ["baseOffset", "int64"],
        ["logAppendTimeMs", "int64", { since: 2, default: -1 }],
        ["logStartOffset", "int64", { since: 5, default: -1 }],
        ["recordErrors", [
          ["batchIndex", "int32", { since: 8 }],
          ["batchIndexErrorMessage", "string", { since: 8, nullableSince: 8, default: null }],
        ], { array: true, since: 8 }],
        ["errorMessage", "string", { since: 8, nullableSince: 8, default: null }],
        ["currentLeader", [
          ["leaderId", "int32", { since: 10, default: -1 }],
          ["leaderEpoch", "int32", { since: 10, default: -1 }],
        ], { since: 10, tag: 0 }],
      ], { array: true }],
    ], { array: true }],
    ["throttleTimeMs", "int32", { since: 1 }],
    ["nodeEndpoints", [
      ["nodeId", "int32", { since: 10 }],
      ["host", "string", { since: 10 }],
      ["port", "int32", { since: 10 }],
      ["rack", "string", { since: 10, nullableSince: 10, default: null }],
    ], { array: true, since: 10, tag: 0 }],
  ]),
};
