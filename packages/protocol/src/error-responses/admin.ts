import * as apis from "../generated/index.ts";
import { ZERO_UUID } from "../uuid.ts";
import { atTop, eachIndex, eachPartition, type Failure, type Refusal, refusal } from "./refusal.ts";

interface Resource {
  readonly resourceType: number;
  readonly resourceName: string;
}

function eachResource(resources: readonly Resource[], failure: Failure): (Resource & Failure)[] {
  return resources.map(({ resourceType, resourceName }) => ({ resourceType, resourceName, ...failure }));
}

export const ADMIN_REFUSALS: readonly Refusal[] = [
  refusal(apis.CreateTopics, ({ topics }, failure) => ({
    topics: topics.map(({ name }) => ({ name, ...failure })),
  })),
  refusal(apis.DeleteTopics, ({ topics, topicNames }, failure) => ({
    responses: [...topics, ...topicNames.map((name) => ({ name, topicId: ZERO_UUID }))].map((topic) => ({
      ...topic,
      ...failure,
    })),
  })),
  refusal(apis.CreatePartitions, ({ topics }, failure) => ({
    results: topics.map(({ name }) => ({ name, ...failure })),
  })),
  refusal(apis.DeleteRecords, ({ topics }, { errorCode }) => ({
    topics: eachPartition(topics, { errorCode, lowWatermark: -1 }),
  })),
  refusal(apis.DescribeConfigs, ({ resources }, failure) => ({ results: eachResource(resources, failure) })),
  refusal(apis.AlterConfigs, ({ resources }, failure) => ({ responses: eachResource(resources, failure) })),
  refusal(apis.IncrementalAlterConfigs, ({ resources }, failure) => ({
    responses: eachResource(resources, failure),
  })),
  refusal(apis.DescribeCluster, atTop),
  refusal(apis.DescribeLogDirs, atTop),
  refusal(apis.ElectLeaders, ({ topicPartitions }, failure) => ({
    errorCode: failure.errorCode,
    replicaElectionResults: topicPartitions?.map(({ topic, partitions }) => ({
      topic,
      partitionResult: partitions.map((partitionId) => ({ partitionId, ...failure })),
    })),
  })),
  refusal(apis.AlterPartitionReassignments, ({ topics }, failure) => ({
    ...failure,
    responses: eachPartition(topics, failure),
  })),
  refusal(apis.ListPartitionReassignments, ({ topics }, failure) => ({
    ...failure,
    topics: eachIndex(topics, {}),
  })),
];
