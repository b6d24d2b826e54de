// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ShareGroupDescribeRequest {
  groupIds: string[];
  includeAuthorizedOperations: boolean;
}

export interface ShareGroupDescribeResponse {
  throttleTimeMs: number;
  groups: ShareGroupDescribeResponseDescribedGroup[];
}
export interface ShareGroupDescribeResponseDescribedGroup {
  errorCode: number;
  errorMessage: string | null;
  groupId: string;
  groupState: string;
  groupEpoch: number;
  assignmentEpoch: number;
  assignorName: string;
  members: ShareGroupDescribeResponseMember[];
  authorizedOperations: number;
}
export interface ShareGroupDescribeResponseMember {
  memberId: string;
  rackId: string | null;
  memberEpoch: number;
  clientId: string;
  clientHost: string;
  subscribedTopicNames: string[];
  assignment: ShareGroupDescribeResponseAssignment;
}
export interface ShareGroupDescribeResponseAssignment {
  topicPartitions: ShareGroupDescribeResponseTopicPartitions[];
}
export interface ShareGroupDescribeResponseTopicPartitions {
  topicId: string;
  topicName: string;
  partitions: number[];
}

export const ShareGroupDescribe: Api<ShareGroupDescribeRequest, ShareGroupDescribeResponse> = {
  key: 77,
  name: "ShareGroupDescribe",
  versions: [1, 1],
  request: defineStruct<ShareGroupDescribeRequest>("ShareGroupDescribeRequest", { versions: [1, 1], flexibleSince: 0 }, [
    ["groupIds", "string", { array: true }],
    ["includeAuthorizedOperations", "bool"],
  ]),
  response: defineStruct<ShareGroupDescribeResponse>("ShareGroupDescribeResponse", { versions: [1, 1], flexibleSince: 0 }, [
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
        ["rackId", "string", { nullableSince: 0, default: null }],
        ["memberEpoch", "int32"],
        ["clientId", "string"],
        ["clientHost", "string"],
        ["subscribedTopicNames", "string", { array: true }],
        ["assignment", [
          ["topicPartitions", [
            ["topicId", "uuid"],
            ["topicName", "string"],
            ["partitions", "int32", { array: true }],
          ], { array: true }],
        ]],
      ], { array: true }],
      ["authorizedOperations", "int32", { default: -2147483648 }],
    ], { array: true }],
  ]),
};
