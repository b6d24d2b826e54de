// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ConsumerGroupDescribeRequest {
  groupIds: string[];
  includeAuthorizedOperations: boolean;
}

export interface ConsumerGroupDescribeResponse {
  throttleTimeMs: number;
  groups: ConsumerGroupDescribeResponseDescribedGroup[];
}
export interface ConsumerGroupDescribeResponseDescribedGroup {
  errorCode: number;
  errorMessage: string | null;
  groupId: string;
  groupState: string;
  groupEpoch: number;
  assignmentEpoch: number;
  assignorName: string;
  members: ConsumerGroupDescribeResponseMember[];
  authorizedOperations: number;
}
export interface ConsumerGroupDescribeResponseMember {
  memberId: string;
  instanceId: string | null;
  rackId: string | null;
  memberEpoch: number;
  clientId: string;
  clientHost: string;
  subscribedTopicNames: string[];
  subscribedTopicRegex: string | null;
  assignment: ConsumerGroupDescribeResponseAssignment;
  targetAssignment: ConsumerGroupDescribeResponseAssignment;
  memberType: number;
}
export interface ConsumerGroupDescribeResponseAssignment {
  topicPartitions: ConsumerGroupDescribeResponseTopicPartitions[];
}
export interface ConsumerGroupDescribeResponseTopicPartitions {
  topicId: string;
  topicName: string;
  partitions: number[];
}

export const ConsumerGroupDescribe: Api<ConsumerGroupDescribeRequest, ConsumerGroupDescribeResponse> = {
  key: 69,
  name: "ConsumerGroupDescribe",
  versions: [0, 1],
  request: defineStruct<ConsumerGroupDescribeRequest>("ConsumerGroupDescribeRequest", { versions: [0, 1], flexibleSince: 0 }, [
    ["groupIds", "string", { array: true }],
    ["includeAuthorizedOperations", "bool"],
  ]),
  response: defineStruct<ConsumerGroupDescribeResponse>("ConsumerGroupDescribeResponse", { versions: [0, 1], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["groups", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0, default: null }],
      ["groupId", "string"],
      ["groupState", "string"],
      ["groupEpoch", "int32"],
      ["assignmentEpoch", "int32"],
      ["assignorName", "string"],
      ["members", [
        ["memberId", "string"],
        ["instanceId", "string", { nullableSince: 0, default: null }],
        ["rackId", "string", { nullableSince: 0, default: null }],
        ["memberEpoch", "int32"],
        ["clientId", "string"],
        ["clientHost", "string"],
        ["subscribedTopicNames", "string", { array: true }],
        ["subscribedTopicRegex", "string", { nullableSince: 0, default: null }],
        ["assignment", [
          ["topicPartitions", [
            ["topicId", "uuid"],
            ["topicName", "string"],
            ["partitions", "int32", { array: true }],
          ], { array: true }],
        ]],
        ["targetAssignment", [
          ["topicPartitions", [
            ["topicId", "uuid"],
            ["topicName", "string"],
            ["partitions", "int32", { array: true }],
          ], { array: true }],
        ]],
        ["memberType", "int8", { since: 1, default: -1 }],
      ], { array: true }],
      ["authorizedOperations", "int32", { default: -2147483648 }],
    ], { array: true }],
  ]),
};
