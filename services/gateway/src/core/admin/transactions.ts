import { DescribeTransactions, ErrorCode, ListTransactions } from "@millrace/protocol";
import type { Answer, Asked } from "../messages.ts";
import { compareText, flatten } from "../partitions.ts";
import type { Session } from "../session.ts";
import { askEveryBroker } from "./everywhere.ts";

const OPEN_STATES = ["Ongoing", "PrepareCommit", "PrepareAbort", "PrepareEpochFence"];

export async function listTransactions(
  session: Session,
  { includeFinished }: Asked<"ListTransactions">,
): Promise<Answer<"ListTransactions">> {
  const request = { stateFilters: includeFinished ? [] : OPEN_STATES, durationFilter: -1 };
  const shares = await askEveryBroker(session, ListTransactions, request, "Listing transactions");
  const ids = new Set(
    shares.flatMap(({ transactionStates }) =>
      transactionStates.map(({ transactionalId }) => transactionalId),
    ),
  );
  if (ids.size === 0) return { transactions: [] };
  const { transactionStates } = await session.ask(DescribeTransactions, {
    transactionalIds: [...ids].sort(compareText),
  });
  const transactions = transactionStates
    .filter(
      ({ errorCode, transactionState }) =>
        errorCode === ErrorCode.NONE && (includeFinished || OPEN_STATES.includes(transactionState)),
    )
    .map((each) => ({
      transactionalId: each.transactionalId,
      state: each.transactionState,
      producerId: each.producerId,
      producerEpoch: each.producerEpoch,
      timeoutMs: each.transactionTimeoutMs,
      startedMs: each.transactionStartTimeMs < 0 ? undefined : each.transactionStartTimeMs,
      partitions: flatten(each.topics),
    }));
  return { transactions };
}
