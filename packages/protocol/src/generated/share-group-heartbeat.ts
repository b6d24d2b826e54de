// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ShareGroupHeartbeatRequest {
  groupId: string;
  memberId: string;
  memberEpoch: number;
  rackId: string | null;
  subscribedTopicNames: string[] | null;
}

export interface ShareGroupHeartbeatResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  memberId: string | null;
  memberEpoch: number;
  heartbeatIntervalMs: number;
  assignment: ShareGroupHeartbeatResponseAssignment | null;
}
export interface ShareGroupHeartbeatResponseAssignment {
  topicPartitions: ShareGroupHeartbeatResponseTopicPartitions[];
}
export interface ShareGroupHeartbeatResponseTopicPartitions {
  topicId: string;
  partitions: number[];
}

export const ShareGroupHeartbeat: Api<ShareGroupHeartbeatRequest, ShareGroupHeartbeatResponse> = {
  key: 76,
  name: "ShareGroupHeartbeat",
  versions: [1, 1],
  request: defineStruct<ShareGroupHeartbeatRequest>("ShareGroupHeartbeatRequest", { versions: [1, 1], flexibleSince: 0 }, [
    ["groupId", "string"],
    ["memberId", "string"],
    ["memberEpoch", "int32"],
    ["rackId", "string", { nullableSince: 0, default: null }],
    ["subscribedTopicNames", "string", { array: true, nullableSince: 0, default: null }],
  ]),
  response: defineStruct<ShareGroupHeartbeatResponse>("ShareGroupHeartbeatResponse", { versions: [1, 1], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0, default: null }],
    ["memberId", "string", { nullableSince: 0, default: null }],
    ["memberEpoch", "int32"],
    ["heartbeatIntervalMs", "int32"],
    ["assignment", [
      ["topicPartitions", [
        ["topicId", "uuid"],
        ["partitions", "int32", { array: true }],
      ], { array: true }],
    ], { nullableSince: 0, default: null }],
  ]),
};
