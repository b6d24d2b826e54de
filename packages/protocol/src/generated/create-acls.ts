// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface CreateAclsRequest {
  creations: AclCreation[];
}
export interface AclCreation {
  resourceType: number;
  resourceName: string;
  resourcePatternType: number;
  principal: string;
  host: string;
  operation: number;
  permissionType: number;
}

export interface CreateAclsResponse {
  throttleTimeMs: number;
  results: AclCreationResult[];
}
export interface AclCreationResult {
  errorCode: number;
  errorMessage: string | null;
}

export const CreateAcls: Api<CreateAclsRequest, CreateAclsResponse> = {
  key: 30,
  name: "CreateAcls",
  versions: [0, 3],
  request: defineStruct<CreateAclsRequest>("CreateAclsRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["creations", [
      ["resourceType", "int8"],
      ["resourceName", "string"],
      ["resourcePatternType", "int8", { since: 1, default: 3 }],
      ["principal", "string"],
      ["host", "string"],
      ["operation", "int8"],
      ["permissionType", "int8"],
    ], { array: true }],
  ]),
  response: defineStruct<CreateAclsResponse>("CreateAclsResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["results", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
    ], { array: true }],
  ]),
};
