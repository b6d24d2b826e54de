import { type BrokerId, NOBODY } from "@millrace/metadata";
import { ErrorCode, type FetchPartition, Operation, ResourceType } from "@millrace/protocol";
import type { EpochEnd } from "@millrace/storage";
import type { ReadableReplica } from "../replication/base/readable-replica.ts";
import { NO_EPOCH } from "../replication/replica-manager.ts";
import type { FetchContext } from "./context.ts";
import type { CachedPartition } from "./fetch-set.ts";
import { selectReadReplica } from "./replica-selector.ts";

const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;
export const TOPIC_IDS_VERSION = 13;
/** What `ReplicaManager.leader` says of a partition that another broker may lead. */
const FOLLOWERS_ERRORS: ReadonlySet<ErrorCode> = new Set([
  ErrorCode.NOT_LEADER_OR_FOLLOWER,
  ErrorCode.KAFKA_STORAGE_ERROR,
]);

/** What a fetch of one partition would find now. */
export type FetchPartitionStatus =
  | { readonly kind: "error"; readonly topic: string; readonly errorCode: ErrorCode }
  | { readonly kind: "diverged"; readonly replica: ReadableReplica; readonly at: EpochEnd }
  | { readonly kind: "readable"; readonly replica: ReadableReplica; readonly maxOffset: number }
  | { readonly kind: "toFollower"; readonly replica: ReadableReplica; readonly to: BrokerId }
  | { readonly kind: "toLeader"; readonly to: BrokerId };

export function isIsolationLevel(level: number): boolean {
  return level === READ_UNCOMMITTED || level === READ_COMMITTED;
}

export function visibleEndOffset({ log }: ReadableReplica, isolationLevel: number): number {
  return isolationLevel === READ_COMMITTED ? log.lastStableOffset : log.highWatermark;
}

export function fetchStatusOf(
  fetch: FetchContext,
  { topicKey, request }: CachedPartition,
): FetchPartitionStatus {
  const { broker, version } = fetch;
  const { isolationLevel } = fetch.request;
  const topic = version >= TOPIC_IDS_VERSION ? broker.image.topicById(topicKey)?.name : topicKey;
  if (topic === undefined) return errorStatus("", ErrorCode.UNKNOWN_TOPIC_ID);
  if (!mayRead(fetch, topic)) return errorStatus(topic, ErrorCode.TOPIC_AUTHORIZATION_FAILED);
  if (!isIsolationLevel(isolationLevel)) return errorStatus(topic, ErrorCode.INVALID_REQUEST);
  const leader = broker.replicas.leader(topic, request.partition, request.currentLeaderEpoch);
  // The rack is empty before v11, which is also when clients began to understand redirects.
  const readsByRack = fetch.request.rackId !== "" && broker.replicas.servesAsFollower;
  if (typeof leader === "number") {
    const mayFollow = readsByRack && FOLLOWERS_ERRORS.has(leader);
    return (mayFollow ? statusAsFollower(fetch, topic, request) : undefined) ?? errorStatus(topic, leader);
  }
  const status = statusInLog(leader, request, isolationLevel);
  if (!readsByRack || status.kind !== "readable") return status;
  const to = selectReadReplica(fetch, leader, request.fetchOffset);
  return to === undefined ? status : { kind: "toFollower", replica: leader, to };
}

/**
 * What a follower cannot serve goes back to the leader. An error would not do: clients reset their position on
 * OFFSET_OUT_OF_RANGE, which only the leader can judge, and some stay with a follower until the leader changes.
 */
function statusAsFollower(
  { broker, request: { isolationLevel } }: FetchContext,
  topic: string,
  request: FetchPartition,
): FetchPartitionStatus | undefined {
  const state = broker.image.partition(topic, request.partition);
  if (state === undefined || state.leader === NOBODY || state.leader === broker.id) return undefined;
  if (request.currentLeaderEpoch !== NO_EPOCH && request.currentLeaderEpoch !== state.leaderEpoch)
    return undefined;
  const follower = broker.replicas.readableFollower(topic, state);
  const status = follower && statusInLog(follower, request, isolationLevel);
  // Only a leader reads from the object store.
  const isLocal = follower !== undefined && request.fetchOffset >= follower.log.localStartOffset;
  return status?.kind === "readable" && isLocal ? status : { kind: "toLeader", to: state.leader };
}

function statusInLog(
  replica: ReadableReplica,
  { fetchOffset, lastFetchedEpoch }: FetchPartition,
  isolationLevel: number,
): FetchPartitionStatus {
  const { log } = replica;
  if (fetchOffset < log.startOffset) return errorStatus(log.topic, ErrorCode.OFFSET_OUT_OF_RANGE);
  if (lastFetchedEpoch !== NO_EPOCH) {
    const at = log.endOffsetForEpoch(lastFetchedEpoch);
    if (at.endOffset < 0) return errorStatus(log.topic, ErrorCode.OFFSET_OUT_OF_RANGE);
    if (at.epoch < lastFetchedEpoch || at.endOffset < fetchOffset) return { kind: "diverged", replica, at };
  }
  if (fetchOffset > log.endOffset) return errorStatus(log.topic, ErrorCode.OFFSET_OUT_OF_RANGE);
  return { kind: "readable", replica, maxOffset: visibleEndOffset(replica, isolationLevel) };
}

function mayRead({ caller, mayReadTopic }: FetchContext, topic: string): boolean {
  let isAllowed = mayReadTopic.get(topic);
  if (isAllowed === undefined) {
    isAllowed = caller.may(Operation.READ, ResourceType.TOPIC, topic);
    mayReadTopic.set(topic, isAllowed);
  }
  return isAllowed;
}

function errorStatus(topic: string, errorCode: ErrorCode): FetchPartitionStatus {
  return { kind: "error", topic, errorCode };
}

/** Whether the client has not been told the partition's present offsets. */
export function hasNewOffsets(cached: CachedPartition, { log }: ReadableReplica): boolean {
  return (
    cached.highWatermark !== log.highWatermark ||
    cached.lastStableOffset !== log.lastStableOffset ||
    cached.logStartOffset !== log.startOffset
  );
}
