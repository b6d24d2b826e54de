// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeDelegationTokenRequest {
  owners: DescribeDelegationTokenOwner[] | null;
}
export interface DescribeDelegationTokenOwner {
  principalType: string;
  principalName: string;
}

export interface DescribeDelegationTokenResponse {
  errorCode: number;
  tokens: DescribedDelegationToken[];
  throttleTimeMs: number;
}
export interface DescribedDelegationToken {
  principalType: string;
  principalName: string;
  tokenRequesterPrincipalType: string;
  tokenRequesterPrincipalName: string;
  issueTimestamp: number;
  expiryTimestamp: number;
  maxTimestamp: number;
  tokenId: string;
  hmac: Buffer;
  renewers: DescribedDelegationTokenRenewer[];
}
export interface DescribedDelegationTokenRenewer {
  principalType: string;
  principalName: string;
}

export const DescribeDelegationToken: Api<DescribeDelegationTokenRequest, DescribeDelegationTokenResponse> = {
  key: 41,
  name: "DescribeDelegationToken",
  versions: [0, 3],
  request: defineStruct<DescribeDelegationTokenRequest>("DescribeDelegationTokenRequest", { versions: [0, 3], flexibleSince: 2 }, [
    ["owners", [
      ["principalType", "string"],
      ["principalName", "string"],
    ], { array: true, nullableSince: 0 }],
  ]),
  response: defineStruct<DescribeDelegationTokenResponse>("DescribeDelegationTokenResponse", { versions: [0, 3], flexibleSince: 2 }, [
    ["errorCode", "int16"],
    ["tokens", [
      ["principalType", "string"],
      ["principalName", "string"],
      ["tokenRequesterPrincipalType", "string", { since: 3 }],
      ["tokenRequesterPrincipalName", "string", { since: 3 }],
      ["issueTimestamp", "int64"],
      ["expiryTimestamp", "int64"],
      ["maxTimestamp", "int64"],
      ["tokenId", "string"],
      ["hmac", "bytes"],
      ["renewers", [
        ["principalType", "string"],
        ["principalName", "string"],
      ], { array: true }],
    ], { array: true }],
    ["throttleTimeMs", "int32"],
  ]),
};
