// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeLogDirsRequest {
  topics: DescribableLogDirTopic[] | null;
}
export interface DescribableLogDirTopic {
  topic: string;
  partitions: number[];
}

export interface DescribeLogDirsResponse {
  throttleTimeMs: number;
  errorCode: number;
  results: DescribeLogDirsResult[];
}
export interface DescribeLogDirsResult {
  errorCode: number;
  logDir: string;
  topics: DescribeLogDirsTopic[];
  totalBytes: number;
  usableBytes: number;
  isCordoned: boolean;
}
export interface DescribeLogDirsTopic {
  name: string;
  partitions: DescribeLogDirsPartition[];
}
export interface DescribeLogDirsPartition {
  partitionIndex: number;
  partitionSize: number;
  offsetLag: number;
  isFutureKey: boolean;
}

export const DescribeLogDirs: Api<DescribeLogDirsRequest, DescribeLogDirsResponse> = {
  key: 35,
  name: "DescribeLogDirs",
  versions: [0, 5],
  request: defineStruct<DescribeLogDirsRequest>("DescribeLogDirsRequest", { versions: [0, 5], flexibleSince: 2 }, [
    ["topics", [
      ["topic", "string"],
      ["partitions", "int32", { array: true }],
    ], { array: true, nullableSince: 0 }],
  ]),
  response: defineStruct<DescribeLogDirsResponse>("DescribeLogDirsResponse", { versions: [0, 5], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16", { since: 3 }],
    ["results", [
      ["errorCode", "int16"],
      ["logDir", "string"],
      ["topics", [
        ["name", "string"],
        ["partitions", [
          ["partitionIndex", "int32"],
          ["partitionSize", "int64"],
          ["offsetLag", "int64"],
          ["isFutureKey", "bool"],
        ], { array: true }],
      ], { array: true }],
      ["totalBytes", "int64", { since: 4, default: -1 }],
      ["usableBytes", "int64", { since: 4, default: -1 }],
      ["isCordoned", "bool", { since: 5 }],
    ], { array: true }],
  ]),
};
