// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DeleteRecordsRequest {
  topics: DeleteRecordsTopic[];
  timeoutMs: number;
}
export interface DeleteRecordsTopic {
  name: string;
  partitions: DeleteRecordsPartition[];
}
export interface DeleteRecordsPartition {
  partitionIndex: number;
  offset: number;
}

export interface DeleteRecordsResponse {
  throttleTimeMs: number;
  topics: DeleteRecordsTopicResult[];
}
export interface DeleteRecordsTopicResult {
  name: string;
  partitions: DeleteRecordsPartitionResult[];
}
export interface DeleteRecordsPartitionResult {
  partitionIndex: number;
  lowWatermark: number;
  errorCode: number;
}

export const DeleteRecords: Api<DeleteRecordsRequest, DeleteRecordsResponse> = {
  key: 21,
  name: "DeleteRecords",
  versions: [0, 2],
  request: defineStruct<DeleteRecordsRequest>("DeleteRecordsRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["offset", "int64"],
      ], { array: true }],
    ], { array: true }],
    ["timeoutMs", "int32"],
  ]),
  response: defineStruct<DeleteRecordsResponse>("DeleteRecordsResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["lowWatermark", "int64"],
        ["errorCode", "int16"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
