import {
  AddPartitionsToTxn,
  type AddPartitionsToTxnTopicResult,
  type AddPartitionsToTxnTransaction,
  ErrorCode,
  errorResponse,
  Operation,
  TRANSACTIONS_V2,
} from "@millrace/protocol";
import { afterMarkers } from "../transactions/after-markers.ts";
import {
  ACT_FOR_CLUSTER,
  type CallContext,
  checkTransaction,
  defineApi,
  fencedAs,
  partitionCheck,
  WRITE_TOPIC,
  WRITE_TRANSACTION,
} from "./context.ts";

/** From this version on, the caller acts as a broker, and needs no right to a transactional id or a topic. */
const BATCHED_VERSION = 4;

export const addPartitionsToTxn = defineApi(
  AddPartitionsToTxn,
  { versions: [0, 5], access: [WRITE_TRANSACTION, WRITE_TOPIC, ACT_FOR_CLUSTER] },
  async (request, context, version) => {
    if (version >= BATCHED_VERSION) {
      if (!context.caller.mayOnCluster(Operation.CLUSTER_ACTION))
        return { errorCode: ErrorCode.CLUSTER_AUTHORIZATION_FAILED };
      const results = request.transactions.map(async (transaction) => ({
        transactionalId: transaction.transactionalId,
        topicResults: await addOrVerify(transaction, context, version),
      }));
      return { resultsByTransaction: await Promise.all(results) };
    }
    const transaction = {
      transactionalId: request.v3AndBelowTransactionalId,
      producerId: request.v3AndBelowProducerId,
      producerEpoch: request.v3AndBelowProducerEpoch,
      topics: request.v3AndBelowTopics,
      verifyOnly: false,
    };
    const refusal = checkTransaction(context.caller, WRITE_TRANSACTION, transaction.transactionalId);
    if (refusal !== undefined) return errorResponse(AddPartitionsToTxn, request, refusal);
    return { resultsByTopicV3AndBelow: await addOrVerify(transaction, context, version) };
  },
);

async function addOrVerify(
  transaction: AddPartitionsToTxnTransaction,
  context: CallContext,
  version: number,
): Promise<AddPartitionsToTxnTopicResult[]> {
  const results = transaction.topics.map(({ name, partitions }) => {
    const check =
      version < BATCHED_VERSION
        ? partitionCheck(context, WRITE_TOPIC, name)
        : (index: number) =>
            context.image.partition(name, index) ? ErrorCode.NONE : ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
    const resultsByPartition = partitions.map((index) => ({
      partitionIndex: index,
      partitionErrorCode: check(index),
    }));
    return { name, resultsByPartition };
  });
  const all = results.flatMap(({ resultsByPartition }) => resultsByPartition);
  const accepted = all.filter(({ partitionErrorCode }) => partitionErrorCode === ErrorCode.NONE);
  const outcome =
    accepted.length < all.length
      ? ErrorCode.OPERATION_NOT_ATTEMPTED
      : await run(transaction, context, version);
  for (const [at, result] of accepted.entries()) {
    const errorCode = typeof outcome === "number" ? outcome : (outcome[at] ?? ErrorCode.NOT_COORDINATOR);
    const isNotAdded = transaction.verifyOnly && errorCode === ErrorCode.INVALID_TXN_STATE;
    result.partitionErrorCode = isNotAdded
      ? ErrorCode.TRANSACTION_ABORTABLE
      : fencedAs(errorCode, version, 2);
  }
  return results;
}

/** One outcome for all partitions, or one for each. */
async function run(
  { transactionalId, topics, verifyOnly, ...producer }: AddPartitionsToTxnTransaction,
  { transactions }: CallContext,
  version: number,
): Promise<ErrorCode | readonly ErrorCode[]> {
  if (transactionalId === "") return ErrorCode.INVALID_REQUEST;
  const named = topics.flatMap(({ name, partitions }) =>
    partitions.map((partition) => ({ topic: name, partition })),
  );
  if (verifyOnly)
    return transactions.run(transactionalId, (shard) => shard.verify(transactionalId, producer, named));
  return afterMarkers<ErrorCode>(transactions, transactionalId, (shard) =>
    shard.addPartitions(
      transactionalId,
      producer,
      named,
      version < BATCHED_VERSION ? undefined : TRANSACTIONS_V2,
    ),
  );
}
