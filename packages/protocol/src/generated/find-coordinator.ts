// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface FindCoordinatorRequest {
  key: string;
  keyType: number;
  coordinatorKeys: string[];
}

export interface FindCoordinatorResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  nodeId: number;
  host: string;
  port: number;
  coordinators: Coordinator[];
}
export interface Coordinator {
  key: string;
  nodeId: number;
  host: string;
  port: number;
  errorCode: number;
  errorMessage: string | null;
}

export const FindCoordinator: Api<FindCoordinatorRequest, FindCoordinatorResponse> = {
  key: 10,
  name: "FindCoordinator",
  versions: [0, 6],
  request: defineStruct<FindCoordinatorRequest>("FindCoordinatorRequest", { versions: [0, 6], flexibleSince: 3 }, [
    ["key", "string", { until: 3 }],
    ["keyType", "int8", { since: 1 }],
    ["coordinatorKeys", "string", { array: true, since: 4 }],
  ]),
  response: defineStruct<FindCoordinatorResponse>("FindCoordinatorResponse", { versions: [0, 6], flexibleSince: 3 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["errorCode", "int16", { until: 3 }],
    ["errorMessage", "string", { since: 1, until: 3, nullableSince: 1 }],
    ["nodeId", "int32", { until: 3 }],
    ["host", "string", { until: 3 }],
    ["port", "int32", { until: 3 }],
    ["coordinators", [
      ["key", "string", { since: 4 }],
      ["nodeId", "int32", { since: 4 }],
      ["host", "string", { since: 4 }],
      ["port", "int32", { since: 4 }],
      ["errorCode", "int16", { since: 4 }],
      ["errorMessage", "string", { since: 4, nullableSince: 4 }],
    ], { array: true, since: 4 }],
  ]),
};
