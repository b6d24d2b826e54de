// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AlterUserScramCredentialsRequest {
  deletions: ScramCredentialDeletion[];
  upsertions: ScramCredentialUpsertion[];
}
export interface ScramCredentialDeletion {
  name: string;
  mechanism: number;
}
export interface ScramCredentialUpsertion {
  name: string;
  mechanism: number;
  iterations: number;
  salt: Buffer;
  saltedPassword: Buffer;
}

export interface AlterUserScramCredentialsResponse {
  throttleTimeMs: number;
  results: AlterUserScramCredentialsResult[];
}
export interface AlterUserScramCredentialsResult {
  user: string;
  errorCode: number;
  errorMessage: string | null;
}

export const AlterUserScramCredentials: Api<AlterUserScramCredentialsRequest, AlterUserScramCredentialsResponse> = {
  key: 51,
  name: "AlterUserScramCredentials",
  versions: [0, 0],
  request: defineStruct<AlterUserScramCredentialsRequest>("AlterUserScramCredentialsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["deletions", [
      ["name", "string"],
      ["mechanism", "int8"],
    ], { array: true }],
    ["upsertions", [
      ["name", "string"],
      ["mechanism", "int8"],
      ["iterations", "int32"],
      ["salt", "bytes"],
      ["saltedPassword", "bytes"],
    ], { array: true }],
  ]),
  response: defineStruct<AlterUserScramCredentialsResponse>("AlterUserScramCredentialsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["results", [
      ["user", "string"],
      ["errorCode", "int16"],
      ["errorMessage", "string", { nullableSince: 0 }],
    ], { array: true }],
  ]),
};
