// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DeleteAclsRequest {
  filters: DeleteAclsFilter[];
}
export interface DeleteAclsFilter {
  resourceTypeFilter: number;
  resourceNameFilter: string | null;
  patternTypeFilter: number;
  principalFilter: string | null;
  hostFilter: string | null;
  operation: number;
  permissionType: number;
}

export interface DeleteAclsResponse {
  throttleTimeMs: number;
  filterResults: DeleteAclsFilterResult[];
}
export interface DeleteAclsFilterResult {
  errorCode: number;
  errorMessage: string | null;
  matchingAcls: DeleteAclsMatchingAcl[];
}
export interface DeleteAclsMatchingAcl {
  errorCode: number;
  errorMessage: string | null;
  resourceType: number;
  resourceName: string;
  patternType: number;
  principal: string;
  host: string;
  operation: number;
  permissionType: number;
}

export const DeleteAcls: Api<DeleteAclsRequest, DeleteAclsResponse> = {
  key: 31,
  name: "DeleteAcls",
  versions: [0, 3],
  request: defineStruct<DeleteAclsRequest>("DeleteAclsRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["filters", [
      ["resourceTypeFilter", "int8"],
      ["resourceNameFilter", "string", { nullableSince: 0 }],
      ["patternTypeFilter", "int8", { since: 1, default: 3 }],
      ["principalFilter", "string", { nullableSince: 0 }],
      ["hostFilter", "string", { nullableSince: 0 }],
      ["operation", "int8"],
      ["permissionType", "int8"],
    ], { array: true }],
  ]),
  response: defineStruct<DeleteAclsResponse>("DeleteAclsResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["filterResults", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
      ["matchingAcls", [
        ["errorCode", "int16"],
        ["errorMessage", "string", { nullableSince: 0 }],
        ["resourceType", "int8"],
        ["resourceName", "string"],
        ["patternType", "int8", { since: 1, default: 3 }],
        ["principal", "string"],
        ["host", "string"],
        ["operation", "int8"],
        ["permissionType", "int8"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
