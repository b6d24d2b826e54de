// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeGroupsRequest {
  groups: string[];
  includeAuthorizedOperations: boolean;
}

export interface DescribeGroupsResponse {
  throttleTimeMs: number;
  groups: DescribedGroup[];
}
export interface DescribedGroup {
  errorCode: number;
  errorMessage: string | null;
  groupId: string;
  groupState: string;
  protocolType: string;
  protocolData: string;
  members: DescribedGroupMember[];
  authorizedOperations: number;
}
export interface DescribedGroupMember {
  memberId: string;
  groupInstanceId: string | null;
  clientId: string;
  clientHost: string;
  memberMetadata: Buffer;
  memberAssignment: Buffer;
}

export const DescribeGroups: Api<DescribeGroupsRequest, DescribeGroupsResponse> = {
  key: 15,
  name: "DescribeGroups",
  versions: [0, 6],
  request: defineStruct<DescribeGroupsRequest>("DescribeGroupsRequest", { versions: [0, 6], flexibleSince: 5 }, [
    ["groups", "string", { array: true }],
    ["includeAuthorizedOperations", "bool", { since: 3 }],
  ]),
  response: defineStruct<DescribeGroupsResponse>("DescribeGroupsResponse", { versions: [0, 6], flexibleSince: 5 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["groups", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { since: 6, nullableSince: 6, default: null }],
      ["groupId", "string"],
      ["groupState", "string"],
      ["protocolType", "string"],
      ["protocolData", "string"],
      ["members", [
        ["memberId", "string"],
        ["groupInstanceId", "string", { since: 4, nullableSince: 4, default: null }],
        ["clientId", "string"],
        ["clientHost", "string"],
        ["memberMetadata", "bytes"],
        ["memberAssignment", "bytes"],
      ], { array: true }],
      ["authorizedOperations", "int32", { since: 3, default: -2147483648 }],
    ], { array: true }],
  ]),
};
