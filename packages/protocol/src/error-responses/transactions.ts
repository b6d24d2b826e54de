import * as apis from "../generated/index.ts";
import { type ErrorBuilder, eachIndex, eachPartition, errorBuilder, topLevelError } from "./builder.ts";

export const TRANSACTION_ERRORS: readonly ErrorBuilder[] = [
  errorBuilder(apis.InitProducerId, (_, { errorCode }) => ({ errorCode, producerId: -1, producerEpoch: -1 })),
  errorBuilder(apis.AddPartitionsToTxn, ({ v3AndBelowTopics }, { errorCode }) => ({
    errorCode,
    resultsByTopicV3AndBelow: v3AndBelowTopics.map(({ name, partitions }) => ({
      name,
      resultsByPartition: partitions.map((partitionIndex) => ({
        partitionIndex,
        partitionErrorCode: errorCode,
      })),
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
