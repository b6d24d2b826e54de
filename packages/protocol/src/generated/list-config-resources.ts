// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ListConfigResourcesRequest {
  resourceTypes: number[];
}

export interface ListConfigResourcesResponse {
  throttleTimeMs: number;
  errorCode: number;
  configResources: ConfigResource[];
}
export interface ConfigResource {
  resourceName: string;
  resourceType: number;
}

export const ListConfigResources: Api<ListConfigResourcesRequest, ListConfigResourcesResponse> = {
  key: 74,
  name: "ListConfigResources",
  versions: [0, 1],
  request: defineStruct<ListConfigResourcesRequest>("ListConfigResourcesRequest", { versions: [0, 1], flexibleSince: 0 }, [
    ["resourceTypes", "int8", { array: true, since: 1 }],
  ]),
  response: defineStruct<ListConfigResourcesResponse>("ListConfigResourcesResponse", { versions: [0, 1], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["configResources", [
      ["resourceName", "string"],
      ["resourceType", "int8", { since: 1, default: 16 }],
    ], { array: true }],
  ]),
};
