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
import type { Clock } from "@millrace/runtime";
import { type Log, StorageError, type TimedOffset } from "@millrace/storage";
import { isIsolationLevel, visibleEndOffset } from "../fetch/partition-status.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import { defineApi, leadersOf } from "./request-context.ts";

const LATEST = -1;
const EARLIEST = -2;
const MAX_TIMESTAMP = -3;
const EARLIEST_LOCAL = -4;
const LATEST_TIERED = -5;
const EARLIEST_PENDING_UPLOAD = -6;
const OFFSET_NOT_AVAILABLE_VERSION = 5;

/** The version that first allows each timestamp that has a meaning of its own. */
const FIRST_VERSIONS: ReadonlyMap<Int64, number> = new Map([
  [LATEST, 0],
  [EARLIEST, 0],
  [MAX_TIMESTAMP, 7],
  [EARLIEST_LOCAL, 8],
  [LATEST_TIERED, 9],
  [EARLIEST_PENDING_UPLOAD, 11],
]);

const access = { operation: Operation.DESCRIBE, resource: ResourceType.TOPIC };

type OffsetResult = TimedOffset | undefined | ErrorCode;

export const listOffsets = defineApi(
  ListOffsets,
  { versions: [0, 11], access },
  async (request, context, version) => {
    const counts = countMentions(request.topics);
    const { clock } = context.broker.host;
    const deadlineMs = request.timeoutMs > 0 ? clock.monotonicMs() + request.timeoutMs : Infinity;
    const remoteTimeoutMs = context.broker.replicas.settings["remote.list.offsets.request.timeout.ms"];
    const remoteDeadlineMs = request.timeoutMs > 0 ? deadlineMs : clock.monotonicMs() + remoteTimeoutMs;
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
        else if (!isAllowedIn(version, partition.timestamp)) found = ErrorCode.UNSUPPORTED_VERSION;
        else if (typeof leader === "number") found = leader;
        else if (needsSearch(partition.timestamp) && clock.monotonicMs() > deadlineMs)
          found = ErrorCode.REQUEST_TIMED_OUT;
        else {
          const finding = find(leader, partition.timestamp, request.isolationLevel, version);
          const isRemote = needsSearch(partition.timestamp) && hasRemoteRecords(leader.log);
          found = await (isRemote ? until(clock, remoteDeadlineMs, finding) : finding);
        }
        partitions.push(entryOf(partition, found));
      }
      topics.push({ name, partitions });
    }
    return { topics };
  },
);

function isAllowedIn(version: number, timestamp: Int64): boolean {
  return timestamp >= 0 || version >= (FIRST_VERSIONS.get(timestamp) ?? Infinity);
}

/** Only these read the disk, so only these are given up once the request's timeout has passed. */
function needsSearch(timestamp: Int64): boolean {
  return timestamp >= 0 || timestamp === MAX_TIMESTAMP;
}

function hasRemoteRecords(log: Log): boolean {
  return log.startOffset < log.localStartOffset;
}

function until(clock: Clock, deadlineMs: number, finding: Promise<OffsetResult>): Promise<OffsetResult> {
  return new Promise((resolve, reject) => {
    const waitMs = Math.max(deadlineMs - clock.monotonicMs(), 0);
    const timer = clock.after(waitMs, () => resolve(ErrorCode.REQUEST_TIMED_OUT));
    finding.then(resolve, reject).finally(() => timer.cancel());
  });
}

function untimed(log: Log, offset: number): TimedOffset {
  return { offset, timestamp: -1, leaderEpoch: log.epochOfOffset(offset) };
}

/** Undefined for a topic that is not tiered, and until a new leader has read what the store has. */
function firstPendingUpload({ log, config }: PartitionLeader): TimedOffset | undefined {
  if (!config.remoteStorageEnable || (log.tieredOffset === 0 && hasRemoteRecords(log))) return undefined;
  return untimed(log, Math.max(log.tieredOffset, log.startOffset));
}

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
  if (timestamp === EARLIEST) return untimed(log, log.startOffset);
  if (timestamp === EARLIEST_LOCAL) return untimed(log, log.localStartOffset);
  // An earlier leader may have shown a later end, and offsets must never go back (KIP-207).
  const notYet =
    version >= OFFSET_NOT_AVAILABLE_VERSION ? ErrorCode.OFFSET_NOT_AVAILABLE : ErrorCode.LEADER_NOT_AVAILABLE;
  const below = visibleEndOffset(leader, isolationLevel);
  if (timestamp < 0 && !knowsLatestOffset) return notYet;
  if (timestamp === LATEST_TIERED)
    return log.tieredOffset > 0 ? untimed(log, log.tieredOffset - 1) : undefined;
  if (timestamp === EARLIEST_PENDING_UPLOAD) return firstPendingUpload(leader);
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
