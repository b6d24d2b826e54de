// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface JoinGroupRequest {
  groupId: string;
  sessionTimeoutMs: number;
  rebalanceTimeoutMs: number;
  memberId: string;
  groupInstanceId: string | null;
  protocolType: string;
  protocols: JoinGroupRequestProtocol[];
  reason: string | null;
}
export interface JoinGroupRequestProtocol {
  name: string;
  metadata: Buffer;
}

export interface JoinGroupResponse {
  throttleTimeMs: number;
  errorCode: number;
  generationId: number;
  protocolType: string | null;
  protocolName: string | null;
  leader: string;
  skipAssignment: boolean;
  memberId: string;
  members: JoinGroupResponseMember[];
}
export interface JoinGroupResponseMember {
  memberId: string;
  groupInstanceId: string | null;
  metadata: Buffer;
}

export const JoinGroup: Api<JoinGroupRequest, JoinGroupResponse> = {
  key: 11,
  name: "JoinGroup",
  versions: [0, 9],
  request: defineStruct<JoinGroupRequest>("JoinGroupRequest", { versions: [0, 9], flexibleSince: 6 }, [
    ["groupId", "string"],
    ["sessionTimeoutMs", "int32"],
    ["rebalanceTimeoutMs", "int32", { since: 1, default: -1 }],
    ["memberId", "string"],
    ["groupInstanceId", "string", { since: 5, nullableSince: 5, default: null }],
    ["protocolType", "string"],
    ["protocols", [
      ["name", "string"],
      ["metadata", "bytes"],
    ], { array: true }],
    ["reason", "string", { since: 8, nullableSince: 8, default: null }],
  ]),
  response: defineStruct<JoinGroupResponse>("JoinGroupResponse", { versions: [0, 9], flexibleSince: 6 }, [
    ["throttleTimeMs", "int32", { since: 2 }],
    ["errorCode", "int16"],
    ["generationId", "int32", { default: -1 }],
    ["protocolType", "string", { since: 7, nullableSince: 7, default: null }],
    ["protocolName", "string", { nullableSince: 7 }],
    ["leader", "string"],
    ["skipAssignment", "bool", { since: 9 }],
    ["memberId", "string"],
    ["members", [
      ["memberId", "string"],
      ["groupInstanceId", "string", { since: 5, nullableSince: 5, default: null }],
      ["metadata", "bytes"],
    ], { array: true }],
  ]),
};
