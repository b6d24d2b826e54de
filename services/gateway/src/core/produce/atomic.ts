import { AddPartitionsToTxn, EndTxn, ErrorCode, InitProducerId } from "@millrace/protocol";
import { failureOf, fromKafka, GatewayError, isPassing, succeeded } from "../failure.ts";
import type { ProduceResult } from "../messages.ts";
import { keyOf, numbersByTopic } from "../partitions.ts";
import type { Session } from "../session.ts";
import { topicSubject } from "../topics.ts";
import type { Placed } from "./placement.ts";
import { type OpenTransaction, Producer, type Writing } from "./producer.ts";

/** Added to the records' own timeout, for the steps before and after them. */
const TRANSACTION_MARGIN_MS = 30_000;

const subjectOf = (transactionalId: string): string => `Transaction "${transactionalId}"`;

/** A new epoch for each transaction fences whatever an earlier one still has in flight. */
async function begin(session: Session, transactionalId: string, timeoutMs: number): Promise<OpenTransaction> {
  const request = {
    transactionalId,
    transactionTimeoutMs: timeoutMs + TRANSACTION_MARGIN_MS,
    producerId: -1,
    producerEpoch: -1,
  };
  const { producerId, producerEpoch } = succeeded(
    await session.ask(InitProducerId, request, { timeoutMs }),
    subjectOf(transactionalId),
  );
  return { transactionalId, id: { producerId, producerEpoch } };
}

async function addPartitions(
  session: Session,
  { transactionalId, id }: OpenTransaction,
  placed: readonly Placed[],
): Promise<void> {
  const targets = placed.map(({ topic, partition }) => ({ topic: topic.name, partition }));
  const request = {
    v3AndBelowTransactionalId: transactionalId,
    v3AndBelowProducerId: id.producerId,
    v3AndBelowProducerEpoch: id.producerEpoch,
    v3AndBelowTopics: numbersByTopic(new Map(targets.map((target) => [keyOf(target), target])).values()),
  };
  for (let attempt = 0; ; attempt++) {
    const { resultsByTopicV3AndBelow } = await session.ask(AddPartitionsToTxn, request);
    const refusal = resultsByTopicV3AndBelow
      .flatMap(({ name, resultsByPartition }) =>
        resultsByPartition.map(({ partitionErrorCode }) => ({ name, errorCode: partitionErrorCode })),
      )
      .find(
        ({ errorCode }) => errorCode !== ErrorCode.NONE && errorCode !== ErrorCode.OPERATION_NOT_ATTEMPTED,
      );
    if (refusal === undefined) return;
    // The coordinator may hear of a new topic a moment after the gateway.
    if (refusal.errorCode !== ErrorCode.UNKNOWN_TOPIC_OR_PARTITION || attempt >= 10)
      throw fromKafka(refusal, topicSubject(refusal.name));
    await session.pause(attempt);
  }
}

async function end(
  session: Session,
  { transactionalId, id }: OpenTransaction,
  committed: boolean,
): Promise<void> {
  succeeded(await session.ask(EndTxn, { transactionalId, ...id, committed }), subjectOf(transactionalId));
}

function withOutcome(error: unknown, outcomeUnknown: boolean): GatewayError {
  return GatewayError.from({ ...failureOf(error), outcomeUnknown });
}

/** Writes all of the records or none. It runs to its end even if the caller goes, so that no transaction hangs. */
export async function writeAtomically(
  session: Session,
  transactionalId: string,
  placed: readonly Placed[],
  writing: Writing,
): Promise<ProduceResult[]> {
  let transaction: OpenTransaction | undefined;
  let results: ProduceResult[];
  try {
    transaction = await begin(session, transactionalId, writing.timeoutMs);
    await addPartitions(session, transaction, placed);
    results = await new Producer(session, writing, transaction).write(placed, { ...writing, lingerMs: 0 });
    const failure = results.find((result) => result.failure)?.failure;
    if (failure) throw GatewayError.from(failure);
  } catch (error) {
    // If the abort fails too, the coordinator aborts at the transaction's timeout.
    if (transaction) await end(session, transaction, false).catch(failureOf);
    throw withOutcome(error, false);
  }
  await end(session, transaction, true).catch((error: unknown) => {
    // A fence can come between a commit whose answer was lost and its repeat.
    throw withOutcome(error, isPassing(error) || failureOf(error).code === "ABORTED");
  });
  return results;
}
