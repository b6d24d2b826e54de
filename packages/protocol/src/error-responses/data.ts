import * as apis from "../generated/index.ts";
import { type ErrorBuilder, eachPartition, errorBuilder, topLevelError } from "./builder.ts";

/** From here on a fetch names topics by id, and has only a top-level error. */
const FETCH_BY_ID_VERSION = 13;

export const DATA_ERRORS: readonly ErrorBuilder[] = [
  errorBuilder(apis.Produce, ({ topicData }, error) => ({
    responses: topicData.map(({ name, topicId, partitionData }) => ({
      name,
      topicId,
      partitionResponses: partitionData.map(({ index }) => ({ index, baseOffset: -1, ...error })),
    })),
  })),
  errorBuilder(apis.Fetch, ({ topics, sessionId }, { errorCode }, version) => ({
    errorCode,
    sessionId,
    responses: (version >= FETCH_BY_ID_VERSION ? [] : topics).map(({ topic, topicId, partitions }) => ({
      topic,
      topicId,
      partitions: partitions.map(({ partition }) => ({
        partitionIndex: partition,
        errorCode,
        highWatermark: -1,
      })),
    })),
  })),
  errorBuilder(apis.ListOffsets, ({ topics }, error) => ({ topics: eachPartition(topics, error) })),
  errorBuilder(apis.Metadata, ({ topics }, { errorCode }) => ({
    errorCode,
    topics: topics?.map(({ name, topicId }) => ({ name: name ?? "", topicId, errorCode })),
  })),
  errorBuilder(apis.OffsetForLeaderEpoch, ({ topics }, { errorCode }) => ({
    topics: topics.map(({ topic, partitions }) => ({
      topic,
      partitions: partitions.map(({ partition }) => ({ partition, errorCode })),
    })),
  })),
  errorBuilder(apis.DescribeTopicPartitions, ({ topics }, { errorCode }) => ({
    topics: topics.map(({ name }) => ({ name, errorCode })),
  })),
  errorBuilder(apis.ApiVersions, topLevelError),
];
