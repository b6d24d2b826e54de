import {
  ErrorCode,
  type Input,
  type Int64,
  ListOffsets,
  type ListOffsetsPartition,
  type ListOffsetsPartitionResponse,
  type ListOffsetsTopic,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { StorageError, type TimedOffset } from "@millrace/storage";
import { isIsolationLevel, visibleEndOffset } from "../fetch/partition-status.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import { defineApi, leadersOf } from "./request-context.ts";

const LATEST = -1;
const EARLIEST = -2;
const MAX_TIMESTAMP = -3;
const OFFSET_NOT_AVAILABLE_VERSION = 5;
const MAX_TIMESTAMP_VERSION = 7;

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC };

type OffsetResult = TimedOffset | undefined | ErrorCode;

export const listOffsets = defineApi(
  ListOffsets,
  { versions: [0, 7], access },
  async (request, context, version) => {
    const counts = countMentions(request.topics);
    const lowestTimestamp = version >= MAX_TIMESTAMP_VERSION ? MAX_TIMESTAMP : EARLIEST;
    const topics = [];
    for (const { name, partitions: wanted } of request.topics) {
      const leaderOf = leadersOf(context, Operation.DESCRIBE, name);
      const partitions = [];
      for (const partition of wanted) {
        const leader = leaderOf(partition.partitionIndex, partition.currentLeaderEpoch);
        const isRepeated = counts.get(name)?.get(partition.partitionIndex) !== 1;
        let found: OffsetResult;
        if (leader === ErrorCode.TOPIC_AUTHORIZATION_FAILED) found = leader;
        else if (isRepeated || !isIsolationLevel(request.isolationLevel)) found = ErrorCode.INVALID_REQUEST;
        else if (partition.timestamp < lowestTimestamp) found = ErrorCode.UNSUPPORTED_VERSION;
        else if (typeof leader === "number") found = leader;
        else found = await find(leader, partition.timestamp, request.isolationLevel, version);
        partitions.push(entryOf(partition, found));
      }
      topics.push({ name, partitions });
    }
    return { topics };
  },
);

function countMentions(topics: readonly ListOffsetsTopic[]): Map<string, Map<number, number>> {
  const counts = new Map<string, Map<number, number>>();
  for (const { name, partitions } of topics) {
    const ofTopic = counts.get(name) ?? new Map<number, number>();
    counts.set(name, ofTopic);
    for (const { partitionIndex } of partitions)
      ofTopic.set(partitionIndex, (ofTopic.get(partitionIndex) ?? 0) + 1);
  }
  return counts;
}

async function find(
  leader: PartitionLeader,
  timestamp: Int64,
  isolationLevel: number,
  version: number,
): Promise<OffsetResult> {
  const { log, knowsLatestOffset } = leader;
  if (timestamp === EARLIEST) {
    return { offset: log.startOffset, timestamp: -1, leaderEpoch: log.epochOfOffset(log.startOffset) };
  }
  // An earlier leader may have shown a later end, and offsets must never go back (KIP-207).
  const notYet =
    version >= OFFSET_NOT_AVAILABLE_VERSION ? ErrorCode.OFFSET_NOT_AVAILABLE : ErrorCode.LEADER_NOT_AVAILABLE;
  const below = visibleEndOffset(leader, isolationLevel);
  if (timestamp < 0 && !knowsLatestOffset) return notYet;
  if (timestamp === LATEST) return { offset: below, timestamp: -1, leaderEpoch: leader.leaderEpoch };
  try {
    const found = await (timestamp === MAX_TIMESTAMP
      ? log.offsetOfMaxTimestamp(below)
      : log.offsetForTimestamp(timestamp, below));
    if (!leader.isActive) return ErrorCode.NOT_LEADER_OR_FOLLOWER;
    return found ?? (knowsLatestOffset ? undefined : notYet);
  } catch (error) {
    if (!(error instanceof StorageError)) throw error;
    return leader.isActive ? ErrorCode.KAFKA_STORAGE_ERROR : ErrorCode.NOT_LEADER_OR_FOLLOWER;
  }
}

function entryOf(
  { partitionIndex, maxNumOffsets }: ListOffsetsPartition,
  found: OffsetResult,
): Input<ListOffsetsPartitionResponse> {
  if (typeof found !== "object") return { partitionIndex, errorCode: found ?? ErrorCode.NONE };
  return { partitionIndex, ...found, oldStyleOffsets: maxNumOffsets > 0 ? [found.offset] : [] };
}
