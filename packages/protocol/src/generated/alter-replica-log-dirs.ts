// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AlterReplicaLogDirsRequest {
  dirs: AlterReplicaLogDir[];
}
export interface AlterReplicaLogDir {
  path: string;
  topics: AlterReplicaLogDirTopic[];
}
export interface AlterReplicaLogDirTopic {
  name: string;
  partitions: number[];
}

export interface AlterReplicaLogDirsResponse {
  throttleTimeMs: number;
  results: AlterReplicaLogDirTopicResult[];
}
export interface AlterReplicaLogDirTopicResult {
  topicName: string;
  partitions: AlterReplicaLogDirPartitionResult[];
}
export interface AlterReplicaLogDirPartitionResult {
  partitionIndex: number;
  errorCode: number;
}

export const AlterReplicaLogDirs: Api<AlterReplicaLogDirsRequest, AlterReplicaLogDirsResponse> = {
  key: 34,
  name: "AlterReplicaLogDirs",
  versions: [0, 2],
  request: defineStruct<AlterReplicaLogDirsRequest>("AlterReplicaLogDirsRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["dirs", [
      ["path", "string"],
      ["topics", [
        ["name", "string"],
        ["partitions", "int32", { array: true }],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<AlterReplicaLogDirsResponse>("AlterReplicaLogDirsResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["results", [
      ["topicName", "string"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
