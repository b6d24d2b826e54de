// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface UpdateFeaturesRequest {
  timeoutMs: number;
  featureUpdates: FeatureUpdateKey[];
  validateOnly: boolean;
}
export interface FeatureUpdateKey {
  feature: string;
  maxVersionLevel: number;
  allowDowngrade: boolean;
  upgradeType: number;
}

export interface UpdateFeaturesResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  results: UpdatableFeatureResult[];
}
export interface UpdatableFeatureResult {
  feature: string;
  errorCode: number;
  errorMessage: string | null;
}

export const UpdateFeatures: Api<UpdateFeaturesRequest, UpdateFeaturesResponse> = {
  key: 57,
  name: "UpdateFeatures",
  versions: [0, 2],
  request: defineStruct<UpdateFeaturesRequest>("UpdateFeaturesRequest", { versions: [0, 2], flexibleSince: 0 }, [
    ["timeoutMs", "int32", { default: 60000 }],
    ["featureUpdates", [
      ["feature", "string"],
      ["maxVersionLevel", "int16"],
      ["allowDowngrade", "bool", { until: 0 }],
      ["upgradeType", "int8", { since: 1, default: 1 }],
    ], { array: true }],
    ["validateOnly", "bool", { since: 1 }],
  ]),
  response: defineStruct<UpdateFeaturesResponse>("UpdateFeaturesResponse", { versions: [0, 2], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["results", [
      ["feature", "string"],
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
    ], { array: true, until: 1 }],
  ]),
};
