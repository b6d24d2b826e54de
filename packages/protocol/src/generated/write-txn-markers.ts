// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface WriteTxnMarkersRequest {
  markers: WritableTxnMarker[];
}
export interface WritableTxnMarker {
  producerId: number;
  producerEpoch: number;
  transactionResult: boolean;
  topics: WritableTxnMarkerTopic[];
  coordinatorEpoch: number;
  transactionVersion: number;
}
export interface WritableTxnMarkerTopic {
  name: string;
  partitionIndexes: number[];
}

export interface WriteTxnMarkersResponse {
  markers: WritableTxnMarkerResult[];
}
export interface WritableTxnMarkerResult {
  producerId: number;
  topics: WritableTxnMarkerTopicResult[];
}
export interface WritableTxnMarkerTopicResult {
  name: string;
  partitions: WritableTxnMarkerPartitionResult[];
}
export interface WritableTxnMarkerPartitionResult {
  partitionIndex: number;
  errorCode: number;
}

export const WriteTxnMarkers: Api<WriteTxnMarkersRequest, WriteTxnMarkersResponse> = {
  key: 27,
  name: "WriteTxnMarkers",
  versions: [0, 2],
  request: defineStruct<WriteTxnMarkersRequest>("WriteTxnMarkersRequest", { versions: [0, 2], flexibleSince: 1 }, [
    ["markers", [
      ["producerId", "int64"],
      ["producerEpoch", "int16"],
      ["transactionResult", "bool"],
      ["topics", [
        ["name", "string"],
        ["partitionIndexes", "int32", { array: true }],
      ], { array: true }],
      ["coordinatorEpoch", "int32"],
      ["transactionVersion", "int8", { since: 2 }],
    ], { array: true }],
  ]),
  response: defineStruct<WriteTxnMarkersResponse>("WriteTxnMarkersResponse", { versions: [0, 2], flexibleSince: 1 }, [
    ["markers", [
      ["producerId", "int64"],
      ["topics", [
        ["name", "string"],
        ["partitions", [
          ["partitionIndex", "int32"],
          ["errorCode", "int16"],
        ], { array: true }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
