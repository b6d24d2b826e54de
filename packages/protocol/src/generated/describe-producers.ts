// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeProducersRequest {
  topics: DescribeProducersRequestTopicRequest[];
}
export interface DescribeProducersRequestTopicRequest {
  name: string;
  partitionIndexes: number[];
}

export interface DescribeProducersResponse {
  throttleTimeMs: number;
  topics: TopicResponse[];
}
export interface TopicResponse {
  name: string;
  partitions: PartitionResponse[];
}
export interface PartitionResponse {
  partitionIndex: number;
  errorCode: number;
  errorMessage: string | null;
  activeProducers: ProducerState[];
}
export interface ProducerState {
  producerId: number;
  producerEpoch: number;
  lastSequence: number;
  lastTimestamp: number | bigint;
  coordinatorEpoch: number;
  currentTxnStartOffset: number;
}

export const DescribeProducers: Api<DescribeProducersRequest, DescribeProducersResponse> = {
  key: 61,
  name: "DescribeProducers",
  versions: [0, 0],
  request: defineStruct<DescribeProducersRequest>("DescribeProducersRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["topics", [
      ["name", "string"],
      ["partitionIndexes", "int32", { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<DescribeProducersResponse>("DescribeProducersResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0, default: null }],
        ["activeProducers", [
          ["producerId", "int64"],
          ["producerEpoch", "int32"],
          ["lastSequence", "int32", { default: -1 }],
          ["lastTimestamp", "int64", { exact: true, default: -1 }],
          ["coordinatorEpoch", "int32"],
          ["currentTxnStartOffset", "int64", { default: -1 }],
        ], { array: true }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
