// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ListGroupsRequest {
  statesFilter: string[];
  typesFilter: string[];
}

export interface ListGroupsResponse {
  throttleTimeMs: number;
  errorCode: number;
  groups: ListedGroup[];
}
export interface ListedGroup {
  groupId: string;
  protocolType: string;
  groupState: string;
  groupType: string;
}

export const ListGroups: Api<ListGroupsRequest, ListGroupsResponse> = {
  key: 16,
  name: "ListGroups",
  versions: [0, 5],
  request: defineStruct<ListGroupsRequest>("ListGroupsRequest", { versions: [0, 5], flexibleSince: 3 }, [
    ["statesFilter", "string", { array: true, since: 4 }],
    ["typesFilter", "string", { array: true, since: 5 }],
  ]),
  response: defineStruct<ListGroupsResponse>("ListGroupsResponse", { versions: [0, 5], flexibleSince: 3 }, [
    ["throttleTimeMs", "int32", { since: 1 }],
    ["errorCode", "int16"],
    ["groups", [
      ["groupId", "string"],
      ["protocolType", "string"],
      ["groupState", "string", { since: 4 }],
      ["groupType", "string", { since: 5 }],
    ], { array: true }],
  ]),
};
