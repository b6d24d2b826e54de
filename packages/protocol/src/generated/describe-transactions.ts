// Generated from kafka-clients 4.4.0 and 3.9.1 by this package's "definitions" script. Do not edit.
import type { Api } from "../codec/api.ts";
import { defineStruct } from "../codec/struct.ts";

export interface DescribeTransactionsRequest {
  transactionalIds: string[];
}

export interface DescribeTransactionsResponse {
  throttleTimeMs: number;
  transactionStates: DescribeTransactionsResponseTransactionState[];
}
export interface DescribeTransactionsResponseTransactionState {
  errorCode: number;
  transactionalId: string;
  transactionState: string;
  transactionTimeoutMs: number;
  transactionStartTimeMs: number;
  producerId: number;
  producerEpoch: number;
  topics: DescribeTransactionsResponseTopicData[];
}
export interface DescribeTransactionsResponseTopicData {
  topic: string;
  partitions: number[];
}

export const DescribeTransactions: Api<DescribeTransactionsRequest, DescribeTransactionsResponse> = {
  key: 65,
  name: "DescribeTransactions",
  versions: [0, 0],
  request: defineStruct<DescribeTransactionsRequest>("DescribeTransactionsRequest", { versions: [0, 0], flexibleSince: 0 }, [
    ["transactionalIds", "string", { array: true }],
  ]),
  response: defineStruct<DescribeTransactionsResponse>("DescribeTransactionsResponse", { versions: [0, 0], flexibleSince: 0 }, [
    ["throttleTimeMs", "int32"],
    ["transactionStates", [
      ["errorCode", "int16"],
      ["transactionalId", "string"],
      ["transactionState", "string"],
      ["transactionTimeoutMs", "int32"],
      ["transactionStartTimeMs", "int64"],
      ["producerId", "int64"],
      ["producerEpoch", "int16"],
      ["topics", [
        ["topic", "string"],
        ["partitions", "int32", { array: true }],
      ], { array: true }],
    ], { array: true }],
  ]),
};
