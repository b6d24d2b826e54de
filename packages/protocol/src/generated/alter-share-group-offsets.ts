// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AlterShareGroupOffsetsRequest {
  groupId: string;
  topics: AlterShareGroupOffsetsRequestTopic[];
}
export interface AlterShareGroupOffsetsRequestTopic {
  topicName: string;
  partitions: AlterShareGroupOffsetsRequestPartition[];
}
export interface AlterShareGroupOffsetsRequestPartition {
  partitionIndex: number;
  startOffset: number;
}

export interface AlterShareGroupOffsetsResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  responses: AlterShareGroupOffsetsResponseTopic[];
}
export interface AlterShareGroupOffsetsResponseTopic {
  topicName: string;
  topicId: string;
  partitions: AlterShareGroupOffsetsResponsePartition[];
}
export interface AlterShareGroupOffsetsResponsePartition {
  partitionIndex: number;
  errorCode: number;
  errorMessage: string | null;
}

export const AlterShareGroupOffsets: Api<AlterShareGroupOffsetsRequest, AlterShareGroupOffsetsResponse> = {
  key: 91,
  name: "AlterShareGroupOffsets",
  versions: [0, 0],
  request: defineStruct<AlterShareGroupOffsetsRequest>("AlterShareGroupOffsetsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["groupId", "string"],
    ["topics", [
      ["topicName", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["startOffset", "int64"],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<AlterShareGroupOffsetsResponse>("AlterShareGroupOffsetsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0, default: null }],
    ["responses", [
      ["topicName", "string"],
      ["topicId", "uuid"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0, default: null }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
