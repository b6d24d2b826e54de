// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ShareFetchRequest {
  groupId: string | null;
  memberId: string | null;
  shareSessionEpoch: number;
  maxWaitMs: number;
  minBytes: number;
  maxBytes: number;
  maxRecords: number;
  batchSize: number;
  shareAcquireMode: number;
  isRenewAck: boolean;
  topics: ShareFetchRequestFetchTopic[];
  forgottenTopicsData: ShareFetchRequestForgottenTopic[];
}
export interface ShareFetchRequestFetchTopic {
  topicId: string;
  partitions: ShareFetchRequestFetchPartition[];
}
export interface ShareFetchRequestFetchPartition {
  partitionIndex: number;
  partitionMaxBytes: number;
  acknowledgementBatches: ShareFetchRequestAcknowledgementBatch[];
}
export interface ShareFetchRequestAcknowledgementBatch {
  firstOffset: number;
  lastOffset: number;
  acknowledgeTypes: number[];
}
export interface ShareFetchRequestForgottenTopic {
  topicId: string;
  partitions: number[];
}

export interface ShareFetchResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  acquisitionLockTimeoutMs: number;
  responses: ShareFetchableTopicResponse[];
  nodeEndpoints: ShareFetchResponseNodeEndpoint[];
}
export interface ShareFetchableTopicResponse {
  topicId: string;
  partitions: ShareFetchResponsePartitionData[];
}
export interface ShareFetchResponsePartitionData {
  partitionIndex: number;
  errorCode: number;
  errorMessage: string | null;
  acknowledgeErrorCode: number;
  acknowledgeErrorMessage: string | null;
  currentLeader: ShareFetchResponseLeaderIdAndEpoch;
  records: Buffer;
  acquiredRecords: AcquiredRecords[];
}
export interface ShareFetchResponseLeaderIdAndEpoch {
  leaderId: number;
  leaderEpoch: number;
}
export interface AcquiredRecords {
  firstOffset: number;
  lastOffset: number;
  deliveryCount: number;
}
export interface ShareFetchResponseNodeEndpoint {
  nodeId: number;
  host: string;
  port: number;
  rack: string | null;
}

export const ShareFetch: Api<ShareFetchRequest, ShareFetchResponse> = {
  key: 78,
  name: "ShareFetch",
  versions: [1, 2],
  request: defineStruct<ShareFetchRequest>("ShareFetchRequest", { versions: [1, 2], flexibleSince: 0 }, [
    ["groupId", "string", { nullableSince: 0, default: null }],
    ["memberId", "string", { nullableSince: 0 }],
    ["shareSessionEpoch", "int32"],
    ["maxWaitMs", "int32"],
    ["minBytes", "int32"],
    ["maxBytes", "int32", { default: 2147483647 }],
    ["maxRecords", "int32", { since: 1 }],
    ["batchSize", "int32", { since: 1 }],
    ["shareAcquireMode", "int8", { since: 2 }],
    ["isRenewAck", "bool", { since: 2 }],
    ["topics", [
      ["topicId", "uuid"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["partitionMaxBytes", "int32", { until: 0 }],
        ["acknowledgementBatches", [
          ["firstOffset", "int64"],
          ["lastOffset", "int64"],
          ["acknowledgeTypes", "int8", { array: true }],
        ], { array: true }],
      ], { array: true }],
    ], { array: true }],
    ["forgottenTopicsData", [
      ["topicId", "uuid"],
      ["partitions", "int32", { array: true }],
    ], { array: true }],
  ]),
  response: defineStruct<ShareFetchResponse>("ShareFetchResponse", { versions: [1, 2], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0, default: null }],
    ["acquisitionLockTimeoutMs", "int32", { since: 1 }],
    ["responses", [
      ["topicId", "uuid"],
      ["partitions", [
        ["partitionIndex", "int32"],
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0, default: null }],
        ["acknowledgeErrorCode", "int16"],
        ["acknowledgeErrorMessage", "string", { nullableSince: 0, default: null }],
        ["currentLeader", [
          ["leaderId", "int32"],
          ["leaderEpoch", "int32"],
        ]],
        ["records", "records"],
        ["acquiredRecords", [
          ["firstOffset", "int64"],
          ["lastOffset", "int64"],
          ["deliveryCount", "int16"],
        ], { array: true }],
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
