import { ListTransactions } from "@millrace/protocol";
import { sendToAllBrokers } from "../../../kafka/all-brokers.ts";
import type { Problem } from "../../../messages/types.ts";
import { listTransactions } from "../../transactions.ts";
import { type CheckInput, problemWith, WARNING } from "./check.ts";

export async function checkTransactions({ client, oldTransactionMs }: CheckInput): Promise<Problem[]> {
  const { transactions } = await listTransactions(client, { includeFinished: false });
  if (transactions.length === 0) return [];
  // Each coordinator measures age by the clock that gave the start, which need not agree with the gateway's.
  const request = {
    stateFilters: [...new Set(transactions.map(({ state }) => state))],
    durationFilter: oldTransactionMs - 1,
  };
  const responses = await sendToAllBrokers(client, ListTransactions, request, "Listing transactions");
  const oldIds = new Set(
    responses.flatMap((share) => share.transactionStates.map((each) => each.transactionalId)),
  );
  const old = transactions.flatMap(({ transactionalId, startedMs }) =>
    startedMs !== undefined && oldIds.has(transactionalId)
      ? `${transactionalId}: open for ${Math.floor(oldTransactionMs / 1000)} s or more, since ${new Date(startedMs).toJSON()}`
      : [],
  );
  return problemWith(
    WARNING,
    old,
    "old transaction",
    "can hold up every read_committed consumer.",
    "Restart the producer, which aborts its transaction, and lower its transaction.timeout.ms.",
  );
}
