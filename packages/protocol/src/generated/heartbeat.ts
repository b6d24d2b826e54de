// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface HeartbeatRequest {
  groupId: string;
  generationId: number;
  memberId: string;
  groupInstanceId: string | null;
}

export interface HeartbeatResponse {
  throttleTimeMs: number;
  errorCode: number;
}

export const Heartbeat: Api<HeartbeatRequest, HeartbeatResponse> = {
  key: 12,
  name: "Heartbeat",
  versions: [0, 4],
  request: defineStruct<HeartbeatRequest>("HeartbeatRequest", { versions: [0, 4], flexibleSince: 4 }, [
    ["groupId", "string"],
    ["generationId", "int32"],
    ["memberId", "string"],
    ["groupInstanceId", "string", { since: 3, nullableSince: 3, default: null }],
  ]),
  response: defineStruct<HeartbeatResponse>("HeartbeatResponse", { versions: [0, 4], flexibleSince: 4 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["errorCode", "int16"],
  ]),
};
