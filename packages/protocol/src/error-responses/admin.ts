import { ZERO_UUID } from "../codec/uuid.ts";
import * as apis from "../generated/index.ts";
import {
  type ErrorBuilder,
  type ErrorFields,
  eachIndex,
  eachPartition,
  errorBuilder,
  topLevelError,
} from "./builder.ts";

interface Resource {
  readonly resourceType: number;
  readonly resourceName: string;
}

function eachResource(resources: readonly Resource[], error: ErrorFields): (Resource & ErrorFields)[] {
  return resources.map(({ resourceType, resourceName }) => ({ resourceType, resourceName, ...error }));
}

export const ADMIN_ERRORS: readonly ErrorBuilder[] = [
  errorBuilder(apis.CreateTopics, ({ topics }, error) => ({
    topics: topics.map(({ name }) => ({ name, ...error })),
  })),
  errorBuilder(apis.DeleteTopics, ({ topics, topicNames }, error) => ({
    responses: [...topics, ...topicNames.map((name) => ({ name, topicId: ZERO_UUID }))].map((topic) => ({
      ...topic,
      ...error,
    })),
  })),
  errorBuilder(apis.CreatePartitions, ({ topics }, error) => ({
    results: topics.map(({ name }) => ({ name, ...error })),
  })),
  errorBuilder(apis.DeleteRecords, ({ topics }, { errorCode }) => ({
    topics: eachPartition(topics, { errorCode, lowWatermark: -1 }),
  })),
  errorBuilder(apis.DescribeConfigs, ({ resources }, error) => ({ results: eachResource(resources, error) })),
  errorBuilder(apis.AlterConfigs, ({ resources }, error) => ({ responses: eachResource(resources, error) })),
  errorBuilder(apis.IncrementalAlterConfigs, ({ resources }, error) => ({
    responses: eachResource(resources, error),
  })),
  errorBuilder(apis.DescribeCluster, topLevelError),
  errorBuilder(apis.DescribeLogDirs, topLevelError),
  errorBuilder(apis.ElectLeaders, ({ topicPartitions }, error) => ({
    errorCode: error.errorCode,
    replicaElectionResults: topicPartitions?.map(({ topic, partitions }) => ({
      topic,
      partitionResult: partitions.map((partitionId) => ({ partitionId, ...error })),
    })),
  })),
  errorBuilder(apis.AlterPartitionReassignments, ({ topics }, error) => ({
    ...error,
    responses: eachPartition(topics, error),
  })),
  errorBuilder(apis.ListPartitionReassignments, ({ topics }, error) => ({
    ...error,
    topics: eachIndex(topics, {}),
  })),
  errorBuilder(apis.ListConfigResources, topLevelError),
  errorBuilder(apis.AlterReplicaLogDirs, ({ dirs }, { errorCode }) => ({
    results: dirs
      .flatMap(({ topics }) => topics)
      .map(({ name, partitions }) => ({
        topicName: name,
        partitions: partitions.map((partitionIndex) => ({ partitionIndex, errorCode })),
      })),
  })),
  errorBuilder(apis.UpdateFeatures, topLevelError),
  errorBuilder(apis.DescribeQuorum, topLevelError),
];
