// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface ListTransactionsRequest {
  stateFilters: string[];
  producerIdFilters: number[];
  durationFilter: number;
  transactionalIdPattern: string | null;
}

export interface ListTransactionsResponse {
  throttleTimeMs: number;
  errorCode: number;
  unknownStateFilters: string[];
  transactionStates: ListTransactionsResponseTransactionState[];
}
export interface ListTransactionsResponseTransactionState {
  transactionalId: string;
  producerId: number;
  transactionState: string;
}

export const ListTransactions: Api<ListTransactionsRequest, ListTransactionsResponse> = {
  key: 66,
  name: "ListTransactions",
  versions: [0, 2],
  request: defineStruct<ListTransactionsRequest>("ListTransactionsRequest", { versions: [0, 2], flexibleSince: 0 }, [
    ["stateFilters", "string", { array: true }],
    ["producerIdFilters", "int64", { array: true }],
    ["durationFilter", "int64", { since: 1, default: -1 }],
    ["transactionalIdPattern", "string", { since: 2, nullableSince: 2, default: null }],
  ]),
  response: defineStruct<ListTransactionsResponse>("ListTransactionsResponse", { versions: [0, 2], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["errorCode", "int16"],
    ["unknownStateFilters", "string", { array: true }],
    ["transactionStates", [
      ["transactionalId", "string"],
      ["producerId", "int64"],
      ["transactionState", "string"],
    ], { array: true }],
  ]),
};
