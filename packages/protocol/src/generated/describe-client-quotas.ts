// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeClientQuotasRequest {
  components: ComponentData[];
  strict: boolean;
}
export interface ComponentData {
  entityType: string;
  matchType: number;
  match: string | null;
}

export interface DescribeClientQuotasResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  entries: DescribeClientQuotasResponseEntryData[] | null;
}
export interface DescribeClientQuotasResponseEntryData {
  entity: DescribeClientQuotasResponseEntityData[];
  values: ValueData[];
}
export interface DescribeClientQuotasResponseEntityData {
  entityType: string;
  entityName: string | null;
}
export interface ValueData {
  key: string;
  value: number;
}

export const DescribeClientQuotas: Api<DescribeClientQuotasRequest, DescribeClientQuotasResponse> = {
  key: 48,
  name: "DescribeClientQuotas",
  versions: [0, 1],
  request: defineStruct<DescribeClientQuotasRequest>("DescribeClientQuotasRequest", { versions: [0, 1], flexibleSince: 1 }, [
    ["components", [
      ["entityType", "string"],
      ["matchType", "int8"],
      ["match", "string", { nullableSince: 0 }],
    ], { array: true }],
    ["strict", "bool"],
  ]),
  response: defineStruct<DescribeClientQuotasResponse>("DescribeClientQuotasResponse", { versions: [0, 1], flexibleSince: 1 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["entries", [
      ["entity", [
        ["entityType", "string"],
        ["entityName", "string", { nullableSince: 0 }],
      ], { array: true }],
      ["values", [
        ["key", "string"],
        ["value", "float64"],
      ], { array: true }],
    ], { array: true, nullableSince: 0 }],
  ]),
};
