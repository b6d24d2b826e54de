// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ShareAcknowledgeRequest {
  groupId: string | null;
  memberId: string | null;
  shareSessionEpoch: number;
  isRenewAck: boolean;
  topics: AcknowledgeTopic[];
}
export interface AcknowledgeTopic {
  topicId: string;
  partitions: AcknowledgePartition[];
}
export interface AcknowledgePartition {
  partitionIndex: number;
  acknowledgementBatches: ShareAcknowledgeRequestAcknowledgementBatch[];
}
export interface ShareAcknowledgeRequestAcknowledgementBatch {
  firstOffset: number;
  lastOffset: number;
  acknowledgeTypes: number[];
}

export interface ShareAcknowledgeResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  acquisitionLockTimeoutMs: number;
  responses: ShareAcknowledgeTopicResponse[];
  nodeEndpoints: ShareAcknowledgeResponseNodeEndpoint[];
}
export interface ShareAcknowledgeTopicResponse {
  topicId: string;
  partitions: ShareAcknowledgeResponsePartitionData[];
}
export interface ShareAcknowledgeResponsePartitionData {
  partitionIndex: number;
  errorCode: number;
  errorMessage: string | null;
  currentLeader: ShareAcknowledgeResponseLeaderIdAndEpoch;
}
export interface ShareAcknowledgeResponseLeaderIdAndEpoch {
  leaderId: number;
  leaderEpoch: number;
}
export interface ShareAcknowledgeResponseNodeEndpoint {
  nodeId: number;
  host: string;
  port: number;
  rack: string | null;
}

export const ShareAcknowledge: Api<ShareAcknowledgeRequest, ShareAcknowledgeResponse> = {
  key: 79,
  name: "ShareAcknowledge",
  versions: [1, 2],
  request: defineStruct<ShareAcknowledgeRequest>("ShareAcknowledgeRequest", { versions: [1, 2], flexibleSince: 0 }, [
    ["groupId", "string", { nullableSince: 0, default: null }],
    ["memberId", "string", { nullableSince: 0 }],
    ["shareSessionEpoch", "int32"],
    ["isRenewAck", "bool", { since: 2 }],
    ["topics", [
      ["topicId", "uuid"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["acknowledgementBatches", [
          ["firstOffset", "int64"],
          ["lastOffset", "int64"],
          ["acknowledgeTypes", "int8", { array: true }],
        ], { array: true }],
      ], { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<ShareAcknowledgeResponse>("ShareAcknowledgeResponse", { versions: [1, 2], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0, default: null }],
    ["acquisitionLockTimeoutMs", "int32", { since: 2 }],
    ["responses", [
      ["topicId", "uuid"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0, default: null }],
        ["currentLeader", [
          ["leaderId", "int32"],
          ["leaderEpoch", "int32"],
        ]],
      ], { array: true }],
    ], { array: true }],
    ["nodeEndpoints", [
      ["nodeId", "int32"],
      ["host", "string"],
      ["port", "int32"],
      ["rack", "string", { nullableSince: 0, default: null }],
    ], { array: true }],
  ]),
};
