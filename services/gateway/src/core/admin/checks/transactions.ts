import { listTransactions } from "../transactions.ts";
import { type CheckInput, type Problem, problemWith, WARNING } from "./check.ts";

export async function checkTransactions({ session, oldTransactionMs }: CheckInput): Promise<Problem[]> {
  const nowMs = session.clock.nowMs();
  const old = (await listTransactions(session, { includeFinished: false })).transactions.flatMap(
    ({ transactionalId, startedMs = nowMs }) =>
      nowMs - startedMs < oldTransactionMs
        ? []
        : `${transactionalId}: open for ${Math.round((nowMs - startedMs) / 1000)} s`,
  );
  return problemWith(
    WARNING,
    old,
    "old transaction",
    "can hold up every read_committed consumer.",
    "Restart the producer, which aborts its transaction, and lower its transaction.timeout.ms.",
  );
}
