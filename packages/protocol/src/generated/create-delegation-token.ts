// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface CreateDelegationTokenRequest {
  ownerPrincipalType: string | null;
  ownerPrincipalName: string | null;
  renewers: CreatableRenewers[];
  maxLifetimeMs: number;
}
export interface CreatableRenewers {
  principalType: string;
  principalName: string;
}

export interface CreateDelegationTokenResponse {
  errorCode: number;
  principalType: string;
  principalName: string;
  tokenRequesterPrincipalType: string;
  tokenRequesterPrincipalName: string;
  issueTimestampMs: number;
  expiryTimestampMs: number;
  maxTimestampMs: number;
  tokenId: string;
  hmac: Buffer;
  throttleTimeMs: number;
}

export const CreateDelegationToken: Api<CreateDelegationTokenRequest, CreateDelegationTokenResponse> = {
  key: 38,
  name: "CreateDelegationToken",
  versions: [0, 3],
  request: defineStruct<CreateDelegationTokenRequest>("CreateDelegationTokenRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["ownerPrincipalType", "string", { since: 3, nullableSince: 3 }],
    ["ownerPrincipalName", "string", { since: 3, nullableSince: 3 }],
    ["renewers", [
      ["principalType", "string"],
      ["principalName", "string"],
    ], { array: true }],
    ["maxLifetimeMs", "int64"],
  ]),
  response: defineStruct<CreateDelegationTokenResponse>("CreateDelegationTokenResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["errorCode", "int16"],
    ["principalType", "string"],
    ["principalName", "string"],
    ["tokenRequesterPrincipalType", "string", { since: 3 }],
    ["tokenRequesterPrincipalName", "string", { since: 3 }],
    ["issueTimestampMs", "int64"],
    ["expiryTimestampMs", "int64"],
    ["maxTimestampMs", "int64"],
    ["tokenId", "string"],
    ["hmac", "bytes"],
    ["throttleTimeMs", "int32"],
  ]),
};
