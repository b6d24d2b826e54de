import { DescribeTransactions, ErrorCode, InitProducerId, ListTransactions } from "@millrace/protocol";
import { sendToAllBrokers } from "../kafka/all-brokers.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import { GatewayError, succeeded } from "../messages/errors.ts";
import { compareText, flatten } from "../messages/topic-partitions.ts";
import { checkName, quoted } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";

const OPEN_STATES = ["Ongoing", "PrepareCommit", "PrepareAbort", "PrepareEpochFence"];
/** So many of the longest ids fit the 16 MiB of a request. */
const IDS_PER_REQUEST = 500;

export const listTransactions: Handler<"ListTransactions"> = async (client, { includeFinished }) => {
  const request = { stateFilters: includeFinished ? [] : OPEN_STATES, durationFilter: -1 };
  const responses = await sendToAllBrokers(client, ListTransactions, request, "Listing transactions");
  const ids = new Set(
    responses.flatMap(({ transactionStates }) =>
      transactionStates.map(({ transactionalId }) => transactionalId),
    ),
  );
  const sorted = [...ids].sort(compareText);
  const requests = Array.from({ length: Math.ceil(sorted.length / IDS_PER_REQUEST) }, (_, index) => ({
    transactionalIds: sorted.slice(index * IDS_PER_REQUEST, (index + 1) * IDS_PER_REQUEST),
  }));
  const described = await mapConcurrently(requests, (each) => client.request(DescribeTransactions, each));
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
};

/** Takes the id over, as a new producer would. That aborts what is open, and fences whoever had it. */
export const abortTransaction: Handler<"AbortTransaction"> = async (client, request) => {
  const transactionalId = checkName(request.transactionalId, "transactionalId");
  const [subject, field] = [`Transaction ${quoted(transactionalId)}`, "transactionalId"];
  const [found] = (await client.request(DescribeTransactions, { transactionalIds: [transactionalId] }))
    .transactionStates;
  if (found?.errorCode === ErrorCode.TRANSACTIONAL_ID_NOT_FOUND)
    throw new GatewayError("NOT_FOUND", `${subject}: it does not exist.`, { field });
  const { transactionState, transactionTimeoutMs } = succeeded(found, subject, field);
  if (transactionState !== "Ongoing") {
    const message = `${subject}: there is nothing to abort, since its state is ${transactionState}.`;
    throw new GatewayError("FAILED_PRECONDITION", message, { field });
  }
  const init = { transactionalId, transactionTimeoutMs, producerId: -1, producerEpoch: -1 };
  succeeded(await client.request(InitProducerId, init), subject, field);
  return {};
};
