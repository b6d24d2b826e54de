// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface LeaveGroupRequest {
  groupId: string;
  memberId: string;
  members: MemberIdentity[];
}
export interface MemberIdentity {
  memberId: string;
  groupInstanceId: string | null;
  reason: string | null;
}

export interface LeaveGroupResponse {
  throttleTimeMs: number;
  errorCode: number;
  members: MemberResponse[];
}
export interface MemberResponse {
  memberId: string;
  groupInstanceId: string | null;
  errorCode: number;
}

export const LeaveGroup: Api<LeaveGroupRequest, LeaveGroupResponse> = {
  key: 13,
  name: "LeaveGroup",
  versions: [0, 5],
  request: defineStruct<LeaveGroupRequest>("LeaveGroupRequest", { versions: [0, 5], flexibleSince: 4 }, [
    ["groupId", "string"],
    ["memberId", "string", { until: 2 }],
    ["members", [
      ["memberId", "string", { since: 3 }],
      ["groupInstanceId", "string", { since: 3, nullableSince: 3, default: null }],
      ["reason", "string", { since: 5, nullableSince: 5, default: null }],
    ], { array: true, since: 3 }],
  ]),
  response: defineStruct<LeaveGroupResponse>("LeaveGroupResponse", { versions: [0, 5], flexibleSince: 4 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["errorCode", "int16"],
    ["members", [
      ["memberId", "string", { since: 3 }],
      ["groupInstanceId", "string", { since: 3, nullableSince: 3 }],
      ["errorCode", "int16", { since: 3 }],
    ], { array: true, since: 3 }],
  ]),
};
