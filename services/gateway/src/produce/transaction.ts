import { AddPartitionsToTxn, EndTxn, ErrorCode, InitProducerId } from "@millrace/protocol";
import type { KafkaClient } from "../kafka/client.ts";
import { topicSubject } from "../kafka/topics.ts";
import { failureOf, fromKafka, GatewayError, isTransient, succeeded } from "../messages/errors.ts";
import { keyOf, numbersByTopic } from "../messages/topic-partitions.ts";
import type { ProduceResult } from "../messages/types.ts";
import type { RoutedRecord } from "./partitioner.ts";
import type { BufferAccount } from "./producer.ts";
import { type OpenTransaction, Producer, type WriteOptions } from "./producer.ts";

/** Added to the records' own timeout, for the steps before and after them. */
const TRANSACTION_MARGIN_MS = 30_000;

const subjectOf = (transactionalId: string): string => `Transaction "${transactionalId}"`;

/** A new epoch for each transaction fences whatever an earlier one still has in flight. */
async function begin(
  client: KafkaClient,
  transactionalId: string,
  timeoutMs: number,
): Promise<OpenTransaction> {
  const request = {
    transactionalId,
    transactionTimeoutMs: timeoutMs + TRANSACTION_MARGIN_MS,
    producerId: -1,
    producerEpoch: -1,
  };
  const reply = await client.request(InitProducerId, request, { timeoutMs });
  const { producerId, producerEpoch } = succeeded(reply, subjectOf(transactionalId));
  return { transactionalId, id: { producerId, producerEpoch } };
}

async function addPartitions(
  client: KafkaClient,
  { transactionalId, id }: OpenTransaction,
  routed: readonly RoutedRecord[],
): Promise<void> {
  const targets = routed.map(({ topic, partition }) => ({ topic: topic.name, partition }));
  const request = {
    v3AndBelowTransactionalId: transactionalId,
    v3AndBelowProducerId: id.producerId,
    v3AndBelowProducerEpoch: id.producerEpoch,
    v3AndBelowTopics: numbersByTopic(new Map(targets.map((target) => [keyOf(target), target])).values()),
  };
  for (let attempt = 0; ; attempt++) {
    const { resultsByTopicV3AndBelow } = await client.request(AddPartitionsToTxn, request);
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
    await client.backOff(attempt);
  }
}

async function end(
  client: KafkaClient,
  { transactionalId, id }: OpenTransaction,
  committed: boolean,
): Promise<void> {
  succeeded(await client.request(EndTxn, { transactionalId, ...id, committed }), subjectOf(transactionalId));
}

function withOutcome(error: unknown, outcomeUnknown: boolean): GatewayError {
  return GatewayError.from({ ...failureOf(error), outcomeUnknown });
}

/** Writes all of the records or none. It runs to its end even if the caller goes, so that no transaction hangs. */
export async function writeAtomically(
  client: KafkaClient,
  transactionalId: string,
  routed: readonly RoutedRecord[],
  options: WriteOptions,
  buffer: BufferAccount,
): Promise<ProduceResult[]> {
  let transaction: OpenTransaction | undefined;
  let results: ProduceResult[];
  try {
    transaction = await begin(client, transactionalId, options.timeoutMs);
    await addPartitions(client, transaction, routed);
    results = await new Producer(client, options, buffer, transaction).write(routed, {
      ...options,
      lingerMs: 0,
    });
    const failure = results.find((result) => result.failure)?.failure;
    if (failure) throw GatewayError.from(failure);
  } catch (error) {
    // If the abort fails too, the coordinator aborts at the transaction's timeout.
    if (transaction) await end(client, transaction, false).catch(failureOf);
    throw withOutcome(error, false);
  }
  await end(client, transaction, true).catch((error: unknown) => {
    // A fence can come between a commit whose answer was lost and its repeat.
    throw withOutcome(error, isTransient(error) || failureOf(error).code === "ABORTED");
  });
  return results;
}
