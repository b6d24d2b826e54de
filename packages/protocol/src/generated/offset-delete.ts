// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface OffsetDeleteRequest {
  groupId: string;
  topics: OffsetDeleteRequestTopic[];
}
export interface OffsetDeleteRequestTopic {
  name: string;
  partitions: OffsetDeleteRequestPartition[];
}
export interface OffsetDeleteRequestPartition {
  partitionIndex: number;
}

export interface OffsetDeleteResponse {
  errorCode: number;
  throttleTimeMs: number;
  topics: OffsetDeleteResponseTopic[];
}
export interface OffsetDeleteResponseTopic {
  name: string;
  partitions: OffsetDeleteResponsePartition[];
}
export interface OffsetDeleteResponsePartition {
  partitionIndex: number;
  errorCode: number;
}

export const OffsetDelete: Api<OffsetDeleteRequest, OffsetDeleteResponse> = {
  key: 47,
  name: "OffsetDelete",
  versions: [0, 0],
  request: defineStruct<OffsetDeleteRequest>("OffsetDeleteRequest", { versions: [0, 0] }, [
    ["groupId", "string"],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<OffsetDeleteResponse>("OffsetDeleteResponse", { versions: [0, 0] }, [
    ["errorCode", "int16"],
    ["throttleTimeMs", "int32"],
    ["topics", [
      ["name", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
