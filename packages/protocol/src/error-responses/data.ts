import * as apis from "../generated/index.ts";
import { atTop, eachPartition, type Refusal, refusal } from "./refusal.ts";

/** From here on a fetch names topics by id, and its error stands at the top alone. */
const FETCH_BY_ID_VERSION = 13;

export const DATA_REFUSALS: readonly Refusal[] = [
  refusal(apis.Produce, ({ topicData }, failure) => ({
    responses: topicData.map(({ name, partitionData }) => ({
      name,
      partitionResponses: partitionData.map(({ index }) => ({ index, baseOffset: -1, ...failure })),
    })),
  })),
  refusal(apis.Fetch, ({ topics, sessionId }, { errorCode }, version) => ({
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
  refusal(apis.ListOffsets, ({ topics }, failure) => ({ topics: eachPartition(topics, failure) })),
  refusal(apis.Metadata, ({ topics }, { errorCode }) => ({
    topics: topics?.map(({ name, topicId }) => ({ name: name ?? "", topicId, errorCode })),
  })),
  refusal(apis.OffsetForLeaderEpoch, ({ topics }, { errorCode }) => ({
    topics: topics.map(({ topic, partitions }) => ({
      topic,
      partitions: partitions.map(({ partition }) => ({ partition, errorCode })),
    })),
  })),
  refusal(apis.ApiVersions, atTop),
];
