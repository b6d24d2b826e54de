// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeConfigsRequest {
  resources: DescribeConfigsResource[];
  includeSynonyms: boolean;
  includeDocumentation: boolean;
}
export interface DescribeConfigsResource {
  resourceType: number;
  resourceName: string;
  configurationKeys: string[] | null;
}

export interface DescribeConfigsResponse {
  throttleTimeMs: number;
  results: DescribeConfigsResult[];
}
export interface DescribeConfigsResult {
  errorCode: number;
  errorMessage: string | null;
  resourceType: number;
  resourceName: string;
  configs: DescribeConfigsResourceResult[];
}
export interface DescribeConfigsResourceResult {
  name: string;
  value: string | null;
  readOnly: boolean;
  isDefault: boolean;
  configSource: number;
  isSensitive: boolean;
  synonyms: DescribeConfigsSynonym[];
  configType: number;
  documentation: string | null;
}
export interface DescribeConfigsSynonym {
  name: string;
  value: string | null;
  source: number;
}

export const DescribeConfigs: Api<DescribeConfigsRequest, DescribeConfigsResponse> = {
  key: 32,
  name: "DescribeConfigs",
  versions: [0, 4],
  request: defineStruct<DescribeConfigsRequest>("DescribeConfigsRequest", { versions: [0, 4], flexibleSince: 4 }, [
    ["resources", [
      ["resourceType", "int8"],
      ["resourceName", "string"],
      ["configurationKeys", "string", { array: true, nullableSince: 0 }],
    ], { array: true }],
    ["includeSynonyms", "bool", { since: 1 }],
    ["includeDocumentation", "bool", { since: 3 }],
  ]),
  response: defineStruct<DescribeConfigsResponse>("DescribeConfigsResponse", { versions: [0, 4], flexibleSince: 4 }, [
    ["throttleTimeMs", "int32"],
    ["results", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
      ["resourceType", "int8"],
      ["resourceName", "string"],
      ["configs", [
        ["name", "string"],
        ["value", "string", { nullableSince: 0 }],
        ["readOnly", "bool"],
        ["isDefault", "bool", { until: 0 }],
        ["configSource", "int8", { since: 1, default: -1 }],
        ["isSensitive", "bool"],
        ["synonyms", [
          ["name", "string", { since: 1 }],
          ["value", "string", { since: 1, nullableSince: 0 }],
          ["source", "int8", { since: 1 }],
        ], { array: true, since: 1 }],
        ["configType", "int8", { since: 3 }],
        ["documentation", "string", { since: 3, nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
