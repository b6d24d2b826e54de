// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface IncrementalAlterConfigsRequest {
  resources: IncrementalAlterConfigsRequestAlterConfigsResource[];
  validateOnly: boolean;
}
export interface IncrementalAlterConfigsRequestAlterConfigsResource {
  resourceType: number;
  resourceName: string;
  configs: IncrementalAlterConfigsRequestAlterableConfig[];
}
export interface IncrementalAlterConfigsRequestAlterableConfig {
  name: string;
  configOperation: number;
  value: string | null;
}

export interface IncrementalAlterConfigsResponse {
  throttleTimeMs: number;
  responses: IncrementalAlterConfigsResponseAlterConfigsResourceResponse[];
}
export interface IncrementalAlterConfigsResponseAlterConfigsResourceResponse {
  errorCode: number;
  errorMessage: string | null;
  resourceType: number;
  resourceName: string;
}

export const IncrementalAlterConfigs: Api<IncrementalAlterConfigsRequest, IncrementalAlterConfigsResponse> = {
  key: 44,
  name: "IncrementalAlterConfigs",
  versions: [0, 1],
  request: defineStruct<IncrementalAlterConfigsRequest>("IncrementalAlterConfigsRequest", { versions: [0, 1], flexibleSince: 1 }, [
    ["resources", [
      ["resourceType", "int8"],
      ["resourceName", "string"],
      ["configs", [
        ["name", "string"],
        ["configOperation", "int8"],
        ["value", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
    ["validateOnly", "bool"],
  ]),
  response: defineStruct<IncrementalAlterConfigsResponse>("IncrementalAlterConfigsResponse", { versions: [0, 1], flexibleSince: 1 }, [
    ["throttleTimeMs", "int32"],
    ["responses", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
      ["resourceType", "int8"],
      ["resourceName", "string"],
    ], { array: true }],
  ]),
};
