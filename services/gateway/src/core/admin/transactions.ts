import { DescribeTransactions, ErrorCode, InitProducerId, ListTransactions } from "@millrace/protocol";
import { checkName, quoted } from "../checks.ts";
import { GatewayError, succeeded } from "../failure.ts";
import type { Answer, Asked } from "../messages.ts";
import { compareText, flatten } from "../partitions.ts";
import type { Session } from "../session.ts";
import { mapFew } from "../waiting.ts";
import { askEveryBroker } from "./everywhere.ts";

const OPEN_STATES = ["Ongoing", "PrepareCommit", "PrepareAbort", "PrepareEpochFence"];
/** So many of the longest ids fit the 16 MiB of a request. */
const IDS_PER_REQUEST = 500;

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
  const sorted = [...ids].sort(compareText);
  const requests = Array.from({ length: Math.ceil(sorted.length / IDS_PER_REQUEST) }, (_, index) => ({
    transactionalIds: sorted.slice(index * IDS_PER_REQUEST, (index + 1) * IDS_PER_REQUEST),
  }));
  const described = await mapFew(requests, (each) => session.ask(DescribeTransactions, each));
  const transactions = described
    .flatMap(({ transactionStates }) => transactionStates)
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

/** Takes the id over, as a new producer would. That aborts what is open, and fences whoever had it. */
export async function abortTransaction(
  session: Session,
  request: Asked<"AbortTransaction">,
): Promise<Answer<"AbortTransaction">> {
  const transactionalId = checkName(request.transactionalId, "transactionalId");
  const [subject, field] = [`Transaction ${quoted(transactionalId)}`, "transactionalId"];
  const [found] = (await session.ask(DescribeTransactions, { transactionalIds: [transactionalId] }))
    .transactionStates;
  if (found?.errorCode === ErrorCode.TRANSACTIONAL_ID_NOT_FOUND)
    throw new GatewayError("NOT_FOUND", `${subject}: it does not exist.`, { field });
  const { transactionState, transactionTimeoutMs } = succeeded(found, subject, field);
  if (transactionState !== "Ongoing")
    throw new GatewayError(
      "FAILED_PRECONDITION",
      `${subject}: there is nothing to abort, since its state is ${transactionState}.`,
      { field },
    );
  const init = { transactionalId, transactionTimeoutMs, producerId: -1, producerEpoch: -1 };
  succeeded(await session.ask(InitProducerId, init), subject, field);
  return {};
}
