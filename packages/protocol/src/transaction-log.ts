/** The values of __transaction_state, which coordinators write and a backup reads. */
import { defineStruct } from "./codec/struct.ts";

/** In the order of their codes in the log. */
export const TRANSACTION_STATES = [
  "Empty",
  "Ongoing",
  "PrepareCommit",
  "PrepareAbort",
  "CompleteCommit",
  "CompleteAbort",
] as const;

export interface StoredTransaction {
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly timeoutMs: number;
  readonly status: number;
  readonly topics: { topic: string; indexes: number[] }[] | null;
  readonly updatedMs: number;
  readonly startedMs: number;
  readonly previousProducerId: number;
  readonly nextProducerId: number;
  readonly clientVersion: number;
}

export const TransactionValue = defineStruct<StoredTransaction>(
  "A transaction's state",
  { versions: [0, 1], flexibleSince: 1 },
  [
    ["producerId", "int64"],
    ["producerEpoch", "int16"],
    ["timeoutMs", "int32"],
    ["status", "int8"],
    [
      "topics",
      [
        ["topic", "string"],
        ["indexes", "int32", { array: true }],
      ],
      { array: true, nullableSince: 0 },
    ],
    ["updatedMs", "int64"],
    ["startedMs", "int64"],
    ["previousProducerId", "int64", { since: 1, tag: 0, default: -1 }],
    ["nextProducerId", "int64", { since: 1, tag: 1, default: -1 }],
    ["clientVersion", "int16", { since: 1, tag: 2 }],
  ],
);
