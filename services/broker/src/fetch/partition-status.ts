import { ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import type { EpochEnd } from "@millrace/storage";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import { NO_EPOCH } from "../replication/replica-manager.ts";
import type { FetchContext } from "./context.ts";
import type { CachedPartition } from "./fetch-set.ts";

const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;
export const TOPIC_IDS_VERSION = 13;

/** What a fetch of one partition would find now. */
export type FetchPartitionStatus =
  | { readonly kind: "error"; readonly topic: string; readonly errorCode: ErrorCode }
  | { readonly kind: "diverged"; readonly leader: PartitionLeader; readonly at: EpochEnd }
  | { readonly kind: "readable"; readonly leader: PartitionLeader; readonly maxOffset: number };

export function isIsolationLevel(level: number): boolean {
  return level === READ_UNCOMMITTED || level === READ_COMMITTED;
}

export function visibleEndOffset({ log }: PartitionLeader, isolationLevel: number): number {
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
  if (typeof leader === "number") return errorStatus(topic, leader);

  const { log } = leader;
  if (request.fetchOffset < log.startOffset) return errorStatus(topic, ErrorCode.OFFSET_OUT_OF_RANGE);
  if (request.lastFetchedEpoch !== NO_EPOCH) {
    const at = log.endOffsetForEpoch(request.lastFetchedEpoch);
    if (at.endOffset < 0) return errorStatus(topic, ErrorCode.OFFSET_OUT_OF_RANGE);
    if (at.epoch < request.lastFetchedEpoch || at.endOffset < request.fetchOffset)
      return { kind: "diverged", leader, at };
  }
  if (request.fetchOffset > log.endOffset) return errorStatus(topic, ErrorCode.OFFSET_OUT_OF_RANGE);
  return { kind: "readable", leader, maxOffset: visibleEndOffset(leader, isolationLevel) };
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
export function hasNewOffsets(cached: CachedPartition, { log }: PartitionLeader): boolean {
  return (
    cached.highWatermark !== log.highWatermark ||
    cached.lastStableOffset !== log.lastStableOffset ||
    cached.logStartOffset !== log.startOffset
  );
}
