// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AlterConfigsRequest {
  resources: AlterConfigsRequestAlterConfigsResource[];
  validateOnly: boolean;
}
export interface AlterConfigsRequestAlterConfigsResource {
  resourceType: number;
  resourceName: string;
  configs: AlterConfigsRequestAlterableConfig[];
}
export interface AlterConfigsRequestAlterableConfig {
  name: string;
  value: string | null;
}

export interface AlterConfigsResponse {
  throttleTimeMs: number;
  responses: AlterConfigsResponseAlterConfigsResourceResponse[];
}
export interface AlterConfigsResponseAlterConfigsResourceResponse {
  errorCode: number;
  errorMessage: string | null;
  resourceType: number;
  resourceName: string;
}

export const AlterConfigs: Api<AlterConfigsRequest, AlterConfigsResponse> = {
  key: 33,
  name: "AlterConfigs",
  versions: [0, 2],
  request: defineStruct<AlterConfigsRequest>("AlterConfigsRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["resources", [
      ["resourceType", "int8"],
      ["resourceName", "string"],
      ["configs", [
        ["name", "string"],
        ["value", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
    ["validateOnly", "bool"],
  ]),
  response: defineStruct<AlterConfigsResponse>("AlterConfigsResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["responses", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
      ["resourceType", "int8"],
      ["resourceName", "string"],
    ], { array: true }],
  ]),
};
