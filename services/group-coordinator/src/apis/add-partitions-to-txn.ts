import { AddPartitionsToTxn, ErrorCode, errorResponse } from "@millrace/protocol";
import { afterMarkers } from "../transactions/after-markers.ts";
import {
  checkTransaction,
  defineApi,
  fencedAs,
  partitionCheck,
  WRITE_TOPIC,
  WRITE_TRANSACTION,
} from "./context.ts";

export const addPartitionsToTxn = defineApi(
  AddPartitionsToTxn,
  { versions: [0, 3], access: [WRITE_TRANSACTION, WRITE_TOPIC] },
  async (request, context, version) => {
    const { v3AndBelowTransactionalId: transactionalId, v3AndBelowTopics: topics } = request;
    const refusal = checkTransaction(context.caller, WRITE_TRANSACTION, transactionalId);
    if (refusal !== undefined) return errorResponse(AddPartitionsToTxn, request, refusal);

    const results = topics.map(({ name, partitions }) => {
      const check = partitionCheck(context, WRITE_TOPIC, name);
      const resultsByPartition = partitions.map((index) => ({
        partitionIndex: index,
        partitionErrorCode: check(index),
      }));
      return { name, resultsByPartition };
    });
    const all = results.flatMap(({ resultsByPartition }) => resultsByPartition);
    const accepted = all.filter(({ partitionErrorCode }) => partitionErrorCode === ErrorCode.NONE);

    const producer = {
      producerId: request.v3AndBelowProducerId,
      producerEpoch: request.v3AndBelowProducerEpoch,
    };
    const added = topics.flatMap(({ name, partitions }) =>
      partitions.map((partition) => ({ topic: name, partition })),
    );
    const errorCode =
      accepted.length < all.length
        ? ErrorCode.OPERATION_NOT_ATTEMPTED
        : await afterMarkers<ErrorCode>(context.transactions, transactionalId, (shard) =>
            shard.addPartitions(transactionalId, producer, added),
          );
    for (const result of accepted) result.partitionErrorCode = fencedAs(errorCode, version, 2);
    return { resultsByTopicV3AndBelow: results };
  },
);
