// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface SyncGroupRequest {
  groupId: string;
  generationId: number;
  memberId: string;
  groupInstanceId: string | null;
  protocolType: string | null;
  protocolName: string | null;
  assignments: SyncGroupRequestAssignment[];
}
export interface SyncGroupRequestAssignment {
  memberId: string;
  assignment: Buffer;
}

export interface SyncGroupResponse {
  throttleTimeMs: number;
  errorCode: number;
  protocolType: string | null;
  protocolName: string | null;
  assignment: Buffer;
}

export const SyncGroup: Api<SyncGroupRequest, SyncGroupResponse> = {
  key: 14,
  name: "SyncGroup",
  versions: [0, 5],
  request: defineStruct<SyncGroupRequest>("SyncGroupRequest", { versions: [0, 5], flexibleSince: 4 }, [
    ["groupId", "string"],
    ["generationId", "int32"],
    ["memberId", "string"],
    ["groupInstanceId", "string", { since: 3, nullableSince: 3, default: null }],
    ["protocolType", "string", { since: 5, nullableSince: 5, default: null }],
    ["protocolName", "string", { since: 5, nullableSince: 5, default: null }],
    ["assignments", [
      ["memberId", "string"],
      ["assignment", "bytes"],
    ], { array: true }],
  ]),
  response: defineStruct<SyncGroupResponse>("SyncGroupResponse", { versions: [0, 5], flexibleSince: 4 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["errorCode", "int16"],
    ["protocolType", "string", { since: 5, nullableSince: 5, default: null }],
    ["protocolName", "string", { since: 5, nullableSince: 5, default: null }],
    ["assignment", "bytes"],
  ]),
};
