// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface RenewDelegationTokenRequest {
  hmac: Buffer;
  renewPeriodMs: number;
}

export interface RenewDelegationTokenResponse {
  errorCode: number;
  expiryTimestampMs: number;
  throttleTimeMs: number;
}

export const RenewDelegationToken: Api<RenewDelegationTokenRequest, RenewDelegationTokenResponse> = {
  key: 39,
  name: "RenewDelegationToken",
  versions: [0, 2],
  request: defineStruct<RenewDelegationTokenRequest>("RenewDelegationTokenRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["hmac", "bytes"],
    ["renewPeriodMs", "int64"],
  ]),
  response: defineStruct<RenewDelegationTokenResponse>("RenewDelegationTokenResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["errorCode", "int16"],
    ["expiryTimestampMs", "int64"],
    ["throttleTimeMs", "int32"],
  ]),
};
