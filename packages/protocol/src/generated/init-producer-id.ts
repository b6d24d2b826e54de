// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface InitProducerIdRequest {
  transactionalId: string | null;
  transactionTimeoutMs: number;
  producerId: number;
  producerEpoch: number;
  enable2Pc: boolean;
  keepPreparedTxn: boolean;
}

export interface InitProducerIdResponse {
  throttleTimeMs: number;
  errorCode: number;
  producerId: number;
  producerEpoch: number;
  ongoingTxnProducerId: number;
  ongoingTxnProducerEpoch: number;
}

export const InitProducerId: Api<InitProducerIdRequest, InitProducerIdResponse> = {
  key: 22,
  name: "InitProducerId",
  versions: [0, 5],
  request: defineStruct<InitProducerIdRequest>("InitProducerIdRequest", { versions: [0, 6], flexibleSince: 2 }, [
    ["transactionalId", "string", { nullableSince: 0 }],
    ["transactionTimeoutMs", "int32"],
    ["producerId", "int64", { since: 3, default: -1 }],
    ["producerEpoch", "int16", { since: 3, default: -1 }],
    ["enable2Pc", "bool", { since: 6 }],
    ["keepPreparedTxn", "bool", { since: 6 }],
  ]),
  response: defineStruct<InitProducerIdResponse>("InitProducerIdResponse", { versions: [0, 6], flexibleSince: 2 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["producerId", "int64", { default: -1 }],
    ["producerEpoch", "int16"],
    ["ongoingTxnProducerId", "int64", { since: 6, default: -1 }],
    ["ongoingTxnProducerEpoch", "int16", { since: 6, default: -1 }],
  ]),
};
