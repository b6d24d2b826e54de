// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface SaslAuthenticateRequest {
  authBytes: Buffer;
}

export interface SaslAuthenticateResponse {
  errorCode: number;
  errorMessage: string | null;
  authBytes: Buffer;
  sessionLifetimeMs: number;
}

export const SaslAuthenticate: Api<SaslAuthenticateRequest, SaslAuthenticateResponse> = {
  key: 36,
  name: "SaslAuthenticate",
  versions: [0, 2],
  request: defineStruct<SaslAuthenticateRequest>("SaslAuthenticateRequest", { versions: [0, 2], flexibleSince: 2 }, [
    ["authBytes", "bytes"],
  ]),
  response: defineStruct<SaslAuthenticateResponse>("SaslAuthenticateResponse", { versions: [0, 2], flexibleSince: 2 }, [
    ["errorCode", "int16"],
    ["errorMessage", "string", { nullableSince: 0 }],
    ["authBytes", "bytes"],
    ["sessionLifetimeMs", "int64", { since: 1 }],
  ]),
};
