import * as apis from "../generated/index.ts";
import { atTop, eachIndex, eachPartition, type Refusal, refusal } from "./refusal.ts";

export const TRANSACTION_REFUSALS: readonly Refusal[] = [
  refusal(apis.InitProducerId, (_, { errorCode }) => ({ errorCode, producerId: -1, producerEpoch: -1 })),
  refusal(apis.AddPartitionsToTxn, ({ v3AndBelowTopics }, { errorCode }) => ({
    errorCode,
    resultsByTopicV3AndBelow: v3AndBelowTopics.map(({ name, partitions }) => ({
      name,
      resultsByPartition: partitions.map((partitionIndex) => ({
        partitionIndex,
        partitionErrorCode: errorCode,
      })),
    })),
  })),
  refusal(apis.AddOffsetsToTxn, atTop),
  refusal(apis.EndTxn, atTop),
  refusal(apis.TxnOffsetCommit, ({ topics }, failure) => ({ topics: eachPartition(topics, failure) })),
  refusal(apis.WriteTxnMarkers, ({ markers }, failure) => ({
    markers: markers.map(({ producerId, topics }) => ({ producerId, topics: eachIndex(topics, failure) })),
  })),
  refusal(apis.DescribeProducers, ({ topics }, failure) => ({ topics: eachIndex(topics, failure) })),
  refusal(apis.DescribeTransactions, ({ transactionalIds }, { errorCode }) => ({
    transactionStates: transactionalIds.map((transactionalId) => ({ transactionalId, errorCode })),
  })),
  refusal(apis.ListTransactions, atTop),
];
