// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ConsumerGroupHeartbeatRequest {
  groupId: string;
  memberId: string;
  memberEpoch: number;
  instanceId: string | null;
  rackId: string | null;
  rebalanceTimeoutMs: number;
  subscribedTopicNames: string[] | null;
  subscribedTopicRegex: string | null;
  serverAssignor: string | null;
  topicPartitions: ConsumerGroupHeartbeatRequestTopicPartitions[] | null;
}
export interface ConsumerGroupHeartbeatRequestTopicPartitions {
  topicId: string;
  partitions: number[];
}

export interface ConsumerGroupHeartbeatResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  memberId: string | null;
  memberEpoch: number;
  heartbeatIntervalMs: number;
  assignment: ConsumerGroupHeartbeatResponseAssignment | null;
}
export interface ConsumerGroupHeartbeatResponseAssignment {
  topicPartitions: ConsumerGroupHeartbeatResponseTopicPartitions[];
}
export interface ConsumerGroupHeartbeatResponseTopicPartitions {
  topicId: string;
  partitions: number[];
}

export const ConsumerGroupHeartbeat: Api<ConsumerGroupHeartbeatRequest, ConsumerGroupHeartbeatResponse> = {
  key: 68,
  name: "ConsumerGroupHeartbeat",
  versions: [0, 1],
  request: defineStruct<ConsumerGroupHeartbeatRequest>("ConsumerGroupHeartbeatRequest", { versions: [0, 1], flexibleSince: 0 }, [
    ["groupId", "string"],
    ["memberId", "string"],
    ["memberEpoch", "int32"],
    ["instanceId", "string", { nullableSince: 0, default: null }],
    ["rackId", "string", { nullableSince: 0, default: null }],
    ["rebalanceTimeoutMs", "int32", { default: -1 }],
    ["subscribedTopicNames", "string", { array: true, nullableSince: 0, default: null }],
    ["subscribedTopicRegex", "string", { since: 1, nullableSince: 1, default: null }],
    ["serverAssignor", "string", { nullableSince: 0, default: null }],
    ["topicPartitions", [
      ["topicId", "uuid"],
      ["partitions", "int32", { array: true }],
    ], { array: true, nullableSince: 0, default: null }],
  ]),
  response: defineStruct<ConsumerGroupHeartbeatResponse>("ConsumerGroupHeartbeatResponse", { versions: [0, 1], flexibleSince: 0 }, [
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
