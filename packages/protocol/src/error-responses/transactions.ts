import * as apis from "../generated/index.ts";
import { type ErrorBuilder, eachIndex, eachPartition, errorBuilder, topLevelError } from "./builder.ts";

function notAdded(
  topics: readonly apis.AddPartitionsToTxnTopic[],
  partitionErrorCode: number,
): apis.AddPartitionsToTxnTopicResult[] {
  return topics.map(({ name, partitions }) => ({
    name,
    resultsByPartition: partitions.map((partitionIndex) => ({ partitionIndex, partitionErrorCode })),
  }));
}

export const TRANSACTION_ERRORS: readonly ErrorBuilder[] = [
  errorBuilder(apis.InitProducerId, (_, { errorCode }) => ({ errorCode, producerId: -1, producerEpoch: -1 })),
  errorBuilder(apis.AddPartitionsToTxn, ({ v3AndBelowTopics, transactions }, { errorCode }) => ({
    errorCode,
    resultsByTopicV3AndBelow: notAdded(v3AndBelowTopics, errorCode),
    resultsByTransaction: transactions.map(({ transactionalId, topics }) => ({
      transactionalId,
      topicResults: notAdded(topics, errorCode),
    })),
  })),
  errorBuilder(apis.AddOffsetsToTxn, topLevelError),
  errorBuilder(apis.EndTxn, topLevelError),
  errorBuilder(apis.TxnOffsetCommit, ({ topics }, error) => ({ topics: eachPartition(topics, error) })),
  errorBuilder(apis.WriteTxnMarkers, ({ markers }, error) => ({
    markers: markers.map(({ producerId, topics }) => ({ producerId, topics: eachIndex(topics, error) })),
  })),
  errorBuilder(apis.DescribeProducers, ({ topics }, error) => ({ topics: eachIndex(topics, error) })),
  errorBuilder(apis.DescribeTransactions, ({ transactionalIds }, { errorCode }) => ({
    transactionStates: transactionalIds.map((transactionalId) => ({ transactionalId, errorCode })),
  })),
  errorBuilder(apis.ListTransactions, topLevelError),
];
