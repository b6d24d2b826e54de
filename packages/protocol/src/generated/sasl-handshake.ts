// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface SaslHandshakeRequest {
  mechanism: string;
}

export interface SaslHandshakeResponse {
  errorCode: number;
  mechanisms: string[];
}

export const SaslHandshake: Api<SaslHandshakeRequest, SaslHandshakeResponse> = {
  key: 17,
  name: "SaslHandshake",
  versions: [0, 1],
  request: defineStruct<SaslHandshakeRequest>("SaslHandshakeRequest", { versions: [0, 1] }, [
    ["mechanism", "string"],
  ]),
  response: defineStruct<SaslHandshakeResponse>("SaslHandshakeResponse", { versions: [0, 1] }, [
    ["errorCode", "int16"],
    ["mechanisms", "string", { array: true }],
  ]),
};
