// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DeleteGroupsRequest {
  groupsNames: string[];
}

export interface DeleteGroupsResponse {
  throttleTimeMs: number;
  results: DeletableGroupResult[];
}
export interface DeletableGroupResult {
  groupId: string;
  errorCode: number;
  errorMessage: string | null;
}

export const DeleteGroups: Api<DeleteGroupsRequest, DeleteGroupsResponse> = {
  key: 42,
  name: "DeleteGroups",
  versions: [0, 3],
  request: defineStruct<DeleteGroupsRequest>("DeleteGroupsRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["groupsNames", "string", { array: true }],
  ]),
  response: defineStruct<DeleteGroupsResponse>("DeleteGroupsResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["results", [
      ["groupId", "string"],
      ["errorCode", "int16"],
      ["errorMessage", "string", { since: 3, nullableSince: 3, default: null }],
    ], { array: true }],
  ]),
};
