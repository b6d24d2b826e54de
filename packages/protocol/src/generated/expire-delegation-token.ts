// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ExpireDelegationTokenRequest {
  hmac: Buffer;
  expiryTimePeriodMs: number;
}

export interface ExpireDelegationTokenResponse {
  errorCode: number;
  expiryTimestampMs: number;
  throttleTimeMs: number;
}

export const ExpireDelegationToken: Api<ExpireDelegationTokenRequest, ExpireDelegationTokenResponse> = {
  key: 40,
  name: "ExpireDelegationToken",
  versions: [0, 2],
  request: defineStruct<ExpireDelegationTokenRequest>("ExpireDelegationTokenRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["hmac", "bytes"],
    ["expiryTimePeriodMs", "int64"],
  ]),
  response: defineStruct<ExpireDelegationTokenResponse>("ExpireDelegationTokenResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["errorCode", "int16"],
    ["expiryTimestampMs", "int64"],
    ["throttleTimeMs", "int32"],
  ]),
};
