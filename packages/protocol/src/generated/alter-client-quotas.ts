// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AlterClientQuotasRequest {
  entries: AlterClientQuotasRequestEntryData[];
  validateOnly: boolean;
}
export interface AlterClientQuotasRequestEntryData {
  entity: AlterClientQuotasRequestEntityData[];
  ops: OpData[];
}
export interface AlterClientQuotasRequestEntityData {
  entityType: string;
  entityName: string | null;
}
export interface OpData {
  key: string;
  value: number;
  remove: boolean;
}

export interface AlterClientQuotasResponse {
  throttleTimeMs: number;
  entries: AlterClientQuotasResponseEntryData[];
}
export interface AlterClientQuotasResponseEntryData {
  errorCode: number;
  errorMessage: string | null;
  entity: AlterClientQuotasResponseEntityData[];
}
export interface AlterClientQuotasResponseEntityData {
  entityType: string;
  entityName: string | null;
}

export const AlterClientQuotas: Api<AlterClientQuotasRequest, AlterClientQuotasResponse> = {
  key: 49,
  name: "AlterClientQuotas",
  versions: [0, 1],
  request: defineStruct<AlterClientQuotasRequest>("AlterClientQuotasRequest", { versions: [0, 1], flexibleSince: 1 }, [
    ["entries", [
      ["entity", [
        ["entityType", "string"],
        ["entityName", "string", { nullableSince: 0 }],
      ], { array: true }],
      ["ops", [
        ["key", "string"],
        ["value", "float64"],
        ["remove", "bool"],
      ], { array: true }],
    ], { array: true }],
    ["validateOnly", "bool"],
  ]),
  response: defineStruct<AlterClientQuotasResponse>("AlterClientQuotasResponse", { versions: [0, 1], flexibleSince: 1 }, [
    ["throttleTimeMs", "int32"],
    ["entries", [
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
      ["entity", [
        ["entityType", "string"],
        ["entityName", "string", { nullableSince: 0 }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
