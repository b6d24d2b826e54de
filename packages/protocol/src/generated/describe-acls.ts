// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeAclsRequest {
  resourceTypeFilter: number;
  resourceNameFilter: string | null;
  patternTypeFilter: number;
  principalFilter: string | null;
  hostFilter: string | null;
  operation: number;
  permissionType: number;
}

export interface DescribeAclsResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  resources: DescribeAclsResource[];
}
export interface DescribeAclsResource {
  resourceType: number;
  resourceName: string;
  patternType: number;
  acls: AclDescription[];
}
export interface AclDescription {
  principal: string;
  host: string;
  operation: number;
  permissionType: number;
}

export const DescribeAcls: Api<DescribeAclsRequest, DescribeAclsResponse> = {
  key: 29,
  name: "DescribeAcls",
  versions: [0, 3],
  request: defineStruct<DescribeAclsRequest>("DescribeAclsRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["resourceTypeFilter", "int8"],
    ["resourceNameFilter", "string", { nullableSince: 0 }],
    ["patternTypeFilter", "int8", { since: 1, default: 3 }],
    ["principalFilter", "string", { nullableSince: 0 }],
    ["hostFilter", "string", { nullableSince: 0 }],
    ["operation", "int8"],
    ["permissionType", "int8"],
  ]),
  response: defineStruct<DescribeAclsResponse>("DescribeAclsResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["resources", [
      ["resourceType", "int8"],
      ["resourceName", "string"],
      ["patternType", "int8", { since: 1, default: 3 }],
      ["acls", [
        ["principal", "string"],
        ["host", "string"],
        ["operation", "int8"],
        ["permissionType", "int8"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
