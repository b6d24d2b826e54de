// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeShareGroupOffsetsRequest {
  groups: DescribeShareGroupOffsetsRequestGroup[];
}
export interface DescribeShareGroupOffsetsRequestGroup {
  groupId: string;
  topics: DescribeShareGroupOffsetsRequestTopic[] | null;
}
export interface DescribeShareGroupOffsetsRequestTopic {
  topicName: string;
  partitions: number[];
}

export interface DescribeShareGroupOffsetsResponse {
  throttleTimeMs: number;
  groups: DescribeShareGroupOffsetsResponseGroup[];
}
export interface DescribeShareGroupOffsetsResponseGroup {
  groupId: string;
  topics: DescribeShareGroupOffsetsResponseTopic[];
  errorCode: number;
  errorMessage: string | null;
}
export interface DescribeShareGroupOffsetsResponseTopic {
  topicName: string;
  topicId: string;
  partitions: DescribeShareGroupOffsetsResponsePartition[];
}
export interface DescribeShareGroupOffsetsResponsePartition {
  partitionIndex: number;
  startOffset: number;
  leaderEpoch: number;
  lag: number;
  errorCode: number;
  errorMessage: string | null;
}

export const DescribeShareGroupOffsets: Api<DescribeShareGroupOffsetsRequest, DescribeShareGroupOffsetsResponse> = {
  key: 90,
  name: "DescribeShareGroupOffsets",
  versions: [0, 1],
  request: defineStruct<DescribeShareGroupOffsetsRequest>("DescribeShareGroupOffsetsRequest", { versions: [0, 1], flexibleSince: 0 }, [
    ["groups", [
      ["groupId", "string"],
      ["topics", [
        ["topicName", "string"],
        ["partitions", "int32", { array: true }],
      ], { array: true, nullableSince: 0 }],
    ], { array: true }],
  ]),
  response: defineStruct<DescribeShareGroupOffsetsResponse>("DescribeShareGroupOffsetsResponse", { versions: [0, 1], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["groups", [
      ["groupId", "string"],
      ["topics", [
        ["topicName", "string"],
        ["topicId", "uuid"],
        ["partitions", [
          ["partitionIndex", "int32"],
          ["startOffset", "int64"],
          ["leaderEpoch", "int32"],
          ["lag", "int64", { since: 1, default: -1 }],
          ["errorCode", "int16"],
          ["errorMessage", "string", { nullableSince: 0, default: null }],
        ], { array: true }],
      ], { array: true }],
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0, default: null }],
    ], { array: true }],
  ]),
};
