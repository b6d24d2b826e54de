// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AddPartitionsToTxnRequest {
  transactions: AddPartitionsToTxnTransaction[];
  v3AndBelowTransactionalId: string;
  v3AndBelowProducerId: number;
  v3AndBelowProducerEpoch: number;
  v3AndBelowTopics: AddPartitionsToTxnTopic[];
}
export interface AddPartitionsToTxnTransaction {
  transactionalId: string;
  producerId: number;
  producerEpoch: number;
  verifyOnly: boolean;
  topics: AddPartitionsToTxnTopic[];
}
export interface AddPartitionsToTxnTopic {
  name: string;
  partitions: number[];
}

export interface AddPartitionsToTxnResponse {
  throttleTimeMs: number;
  errorCode: number;
  resultsByTransaction: AddPartitionsToTxnResult[];
  resultsByTopicV3AndBelow: AddPartitionsToTxnTopicResult[];
}
export interface AddPartitionsToTxnResult {
  transactionalId: string;
  topicResults: AddPartitionsToTxnTopicResult[];
}
export interface AddPartitionsToTxnTopicResult {
  name: string;
  resultsByPartition: AddPartitionsToTxnPartitionResult[];
}
export interface AddPartitionsToTxnPartitionResult {
  partitionIndex: number;
  partitionErrorCode: number;
}

export const AddPartitionsToTxn: Api<AddPartitionsToTxnRequest, AddPartitionsToTxnResponse> = {
  key: 24,
  name: "AddPartitionsToTxn",
  versions: [0, 5],
  request: defineStruct<AddPartitionsToTxnRequest>("AddPartitionsToTxnRequest", { versions: [0, 5], flexibleSince: 3 }, [
    ["transactions", [
      ["transactionalId", "string", { since: 4 }],
      ["producerId", "int64", { since: 4 }],
      ["producerEpoch", "int16", { since: 4 }],
      ["verifyOnly", "bool", { since: 4 }],
      ["topics", [
        ["name", "string"],
        ["partitions", "int32", { array: true }],
      ], { array: true, since: 4 }],
    ], { array: true, since: 4 }],
    ["v3AndBelowTransactionalId", "string", { until: 3 }],
    ["v3AndBelowProducerId", "int64", { until: 3 }],
    ["v3AndBelowProducerEpoch", "int16", { until: 3 }],
    ["v3AndBelowTopics", [
      ["name", "string"],
      ["partitions", "int32", { array: true }],
    ], { array: true, until: 3 }],
  ]),
  response: defineStruct<AddPartitionsToTxnResponse>("AddPartitionsToTxnResponse", { versions: [0, 5], flexibleSince: 3 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16", { since: 4 }],
    ["resultsByTransaction", [
      ["transactionalId", "string", { since: 4 }],
      ["topicResults", [
        ["name", "string"],
        ["resultsByPartition", [
          ["partitionIndex", "int32"],
          ["partitionErrorCode", "int16"],
        ], { array: true }],
      ], { array: true, since: 4 }],
    ], { array: true, since: 4 }],
    ["resultsByTopicV3AndBelow", [
      ["name", "string"],
      ["resultsByPartition", [
        ["partitionIndex", "int32"],
        ["partitionErrorCode", "int16"],
      ], { array: true }],
    ], { array: true, until: 3 }],
  ]),
};
