// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface AddOffsetsToTxnRequest {
  transactionalId: string;
  producerId: number;
  producerEpoch: number;
  groupId: string;
}

export interface AddOffsetsToTxnResponse {
  throttleTimeMs: number;
  errorCode: number;
}

export const AddOffsetsToTxn: Api<AddOffsetsToTxnRequest, AddOffsetsToTxnResponse> = {
  key: 25,
  name: "AddOffsetsToTxn",
  versions: [0, 4],
  request: defineStruct<AddOffsetsToTxnRequest>("AddOffsetsToTxnRequest", { versions: [0, 4], flexibleSince: 3 }, [
    ["transactionalId", "string"],
    ["producerId", "int64"],
    ["producerEpoch", "int16"],
    ["groupId", "string"],
  ]),
  response: defineStruct<AddOffsetsToTxnResponse>("AddOffsetsToTxnResponse", { versions: [0, 4], flexibleSince: 3 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
  ]),
};
