// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ApiVersionsRequest {
  clientSoftwareName: string;
  clientSoftwareVersion: string;
  clusterId: string | null;
  nodeId: number;
}

export interface ApiVersionsResponse {
  errorCode: number;
  apiKeys: ApiVersion[];
  throttleTimeMs: number;
  supportedFeatures: SupportedFeatureKey[];
  finalizedFeaturesEpoch: number;
  finalizedFeatures: FinalizedFeatureKey[];
  zkMigrationReady: boolean;
}
export interface ApiVersion {
  apiKey: number;
  minVersion: number;
  maxVersion: number;
}
export interface SupportedFeatureKey {
  name: string;
  minVersion: number;
  maxVersion: number;
}
export interface FinalizedFeatureKey {
  name: string;
  maxVersionLevel: number;
  minVersionLevel: number;
}

export const ApiVersions: Api<ApiVersionsRequest, ApiVersionsResponse> = {
  key: 18,
  name: "ApiVersions",
  versions: [0, 5],
  request: defineStruct<ApiVersionsRequest>("ApiVersionsRequest", { versions: [0, 5], flexibleSince: 3 }, [
    ["clientSoftwareName", "string", { since: 3 }],
    ["clientSoftwareVersion", "string", { since: 3 }],
    ["clusterId", "string", { since: 5, nullableSince: 5, default: null }],
    ["nodeId", "int32", { since: 5, default: -1 }],
  ]),
  response: defineStruct<ApiVersionsResponse>("ApiVersionsResponse", { versions: [0, 5], flexibleSince: 3 }, [
    ["errorCode", "int16"],
    ["apiKeys", [
      ["apiKey", "int16"],
      ["minVersion", "int16"],
      ["maxVersion", "int16"],
    ], { array: true }],
    ["throttleTimeMs", "int32", { since: 1 }],
    ["supportedFeatures", [
      ["name", "string", { since: 3 }],
      ["minVersion", "int16", { since: 3 }],
      ["maxVersion", "int16", { since: 3 }],
    ], { array: true, since: 3, tag: 0 }],
    ["finalizedFeaturesEpoch", "int64", { since: 3, tag: 1, default: -1 }],
    ["finalizedFeatures", [
      ["name", "string", { since: 3 }],
      ["maxVersionLevel", "int16", { since: 3 }],
      ["minVersionLevel", "int16", { since: 3 }],
    ], { array: true, since: 3, tag: 2 }],
    ["zkMigrationReady", "bool", { since: 3, tag: 3 }],
  ]),
};
