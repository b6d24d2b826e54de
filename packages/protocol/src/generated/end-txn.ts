// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface EndTxnRequest {
  transactionalId: string;
  producerId: number;
  producerEpoch: number;
  committed: boolean;
}

export interface EndTxnResponse {
  throttleTimeMs: number;
  errorCode: number;
  producerId: number;
  producerEpoch: number;
}

export const EndTxn: Api<EndTxnRequest, EndTxnResponse> = {
  key: 26,
  name: "EndTxn",
  versions: [0, 5],
  request: defineStruct<EndTxnRequest>("EndTxnRequest", { versions: [0, 5], flexibleSince: 3 }, [
    ["transactionalId", "string"],
    ["producerId", "int64"],
    ["producerEpoch", "int16"],
    ["committed", "bool"],
  ]),
  response: defineStruct<EndTxnResponse>("EndTxnResponse", { versions: [0, 5], flexibleSince: 3 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["producerId", "int64", { since: 5, default: -1 }],
    ["producerEpoch", "int16", { since: 5, default: -1 }],
  ]),
};
