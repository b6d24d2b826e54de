// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeUserScramCredentialsRequest {
  users: UserName[] | null;
}
export interface UserName {
  name: string;
}

export interface DescribeUserScramCredentialsResponse {
  throttleTimeMs: number;
  errorCode: number;
  errorMessage: string | null;
  results: DescribeUserScramCredentialsResult[];
}
export interface DescribeUserScramCredentialsResult {
  user: string;
  errorCode: number;
  errorMessage: string | null;
  credentialInfos: CredentialInfo[];
}
export interface CredentialInfo {
  mechanism: number;
  iterations: number;
}

export const DescribeUserScramCredentials: Api<DescribeUserScramCredentialsRequest, DescribeUserScramCredentialsResponse> = {
  key: 50,
  name: "DescribeUserScramCredentials",
  versions: [0, 0],
  request: defineStruct<DescribeUserScramCredentialsRequest>("DescribeUserScramCredentialsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["users", [
      ["name", "string"],
    ], { array: true, nullableSince: 0 }],
  ]),
  response: defineStruct<DescribeUserScramCredentialsResponse>("DescribeUserScramCredentialsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["results", [
      ["user", "string"],
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
      ["credentialInfos", [
        ["mechanism", "int8"],
        ["iterations", "int32"],
      ], { array: true }],
    ], { array: true }],
  ]),
};
