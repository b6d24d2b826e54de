import type { ClusterImage, TopicId } from "@millrace/metadata";
import { ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import { groupBy, type Host } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import { hintedNodes, type LeaderHint, leaderHint, type Node } from "../cluster/nodes.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ReplicaManager } from "../replication/replica-manager.ts";
import type { TopicIdPartition } from "./context.ts";
import { type AcknowledgementBatch, acknowledgementsProblem } from "./core/acknowledgements.ts";
import { partitionKeyOf, type SessionOwner, type ShareSessions } from "./sessions.ts";
import type { SharePartitions } from "./share-partitions.ts";

/** Below the 30 s that most clients wait. */
const ACKNOWLEDGE_TIMEOUT_MS = 10_000;
const MAX_MEMBER_ID_LENGTH = 256;

/** What ShareFetch and ShareAcknowledge need to know of the broker and of the request. */
export interface ShareRequestContext {
  readonly broker: {
    readonly host: Host;
    readonly image: ClusterImage;
    readonly replicas: ReplicaManager;
    readonly sharePartitions: SharePartitions;
    readonly shareSessions: ShareSessions;
  };
  readonly caller: Caller;
  readonly origin: { readonly listener: string | undefined; readonly signal: AbortSignal };
}

export interface RequestedPartition extends TopicIdPartition {
  readonly batches: readonly AcknowledgementBatch[];
}

export interface AcknowledgeResult extends TopicIdPartition {
  errorCode: ErrorCode;
  errorMessage: string | null;
}

interface RequestedTopic {
  readonly topicId: TopicId;
  readonly partitions: readonly {
    readonly partitionIndex: number;
    readonly acknowledgementBatches: readonly AcknowledgementBatch[];
  }[];
}

/** A partition that is named twice comes once, with all its batches. */
export function requestedPartitions(topics: readonly RequestedTopic[]): RequestedPartition[] {
  const byKey = new Map<string, TopicIdPartition & { batches: AcknowledgementBatch[] }>();
  for (const { topicId, partitions } of topics) {
    for (const { partitionIndex: partition, acknowledgementBatches } of partitions) {
      const key = partitionKeyOf({ topicId, partition });
      const requested = byKey.get(key) ?? { topicId, partition, batches: [] };
      byKey.set(key, requested);
      for (const batch of acknowledgementBatches) requested.batches.push(batch);
    }
  }
  return [...byKey.values()];
}

export function sessionOwnerOf(
  { caller }: ShareRequestContext,
  { groupId, memberId }: { readonly groupId: string | null; readonly memberId: string | null },
): SessionOwner | ErrorCode {
  if (!caller.may(Operation.READ, ResourceType.GROUP, groupId ?? ""))
    return ErrorCode.GROUP_AUTHORIZATION_FAILED;
  if (!groupId || !memberId || memberId.length > MAX_MEMBER_ID_LENGTH) return ErrorCode.INVALID_REQUEST;
  return { groupId, memberId, principal: caller.principal };
}

/** Returns a function that finds a partition's leader, and asks the authorizer once for each topic. */
export function leaderFinder({
  broker,
  caller,
}: ShareRequestContext): (at: TopicIdPartition) => PartitionLeader | ErrorCode {
  const mayRead = new Map<string, boolean>();
  return ({ topicId, partition }) => {
    const topic = broker.image.topicById(topicId)?.name;
    if (topic === undefined) return ErrorCode.UNKNOWN_TOPIC_ID;
    if (!mayRead.has(topic)) mayRead.set(topic, caller.may(Operation.READ, ResourceType.TOPIC, topic));
    return mayRead.get(topic)
      ? broker.replicas.leader(topic, partition)
      : ErrorCode.TOPIC_AUTHORIZATION_FAILED;
  };
}

/** Applies the acknowledgements before it returns. A partition's result is NONE only once they are durable. */
export async function acknowledgeAll(
  context: ShareRequestContext,
  { groupId, memberId }: SessionOwner,
  requested: readonly RequestedPartition[],
  isRenewAck: boolean,
): Promise<AcknowledgeResult[]> {
  const { sharePartitions, host } = context.broker;
  const leaderOf = leaderFinder(context);
  const writes: Promise<void>[] = [];
  const results = requested.map(({ batches, ...at }): AcknowledgeResult => {
    const leader = leaderOf(at);
    if (typeof leader === "number") return { ...at, errorCode: leader, errorMessage: null };
    if (batches.length === 0) return { ...at, errorCode: ErrorCode.NONE, errorMessage: null };
    const problem = acknowledgementsProblem(batches, isRenewAck);
    if (problem !== undefined) return { ...at, errorCode: ErrorCode.INVALID_REQUEST, errorMessage: problem };
    const outcome =
      sharePartitions.get(groupId, at)?.acknowledge(memberId, batches) ??
      "The member holds no records of this partition.";
    if (typeof outcome === "string")
      return { ...at, errorCode: ErrorCode.INVALID_RECORD_STATE, errorMessage: outcome };
    const result: AcknowledgeResult = { ...at, errorCode: ErrorCode.REQUEST_TIMED_OUT, errorMessage: null };
    writes.push(
      outcome.then((isStored) => {
        result.errorCode = isStored ? ErrorCode.NONE : ErrorCode.NOT_LEADER_OR_FOLLOWER;
      }),
    );
    return result;
  });
  if (writes.length === 0) return results;
  await new Promise<void>((resolve) => {
    const timer = host.clock.after(ACKNOWLEDGE_TIMEOUT_MS, resolve);
    void Promise.all(writes).then(() => {
      timer.cancel();
      resolve();
    });
  });
  return results;
}

type ReplyEntry<Entry> = Entry & { partitionIndex: number; currentLeader: LeaderHint | undefined };

/** Groups a reply's partitions by topic, and names the leader of each that is elsewhere. */
export function replyOf<
  Entry extends TopicIdPartition & { errorCode: number; acknowledgeErrorCode?: number },
>(
  { broker: { image }, origin }: ShareRequestContext,
  entries: Iterable<Entry>,
): { responses: { topicId: TopicId; partitions: ReplyEntry<Entry>[] }[]; nodeEndpoints: Node[] } {
  const hinted: number[] = [];
  const withHint = (entry: Entry): ReplyEntry<Entry> => {
    const topic = image.topicById(entry.topicId)?.name ?? "";
    const errorCode = entry.errorCode || (entry.acknowledgeErrorCode ?? ErrorCode.NONE);
    const hint = leaderHint(image, topic, entry.partition, errorCode);
    if (hint !== undefined) hinted.push(hint.leaderId);
    const isElsewhere = errorCode === ErrorCode.NOT_LEADER_OR_FOLLOWER;
    const currentLeader = hint ?? (isElsewhere ? { leaderId: -1, leaderEpoch: -1 } : undefined);
    return { ...entry, partitionIndex: entry.partition, currentLeader };
  };
  const responses = [...groupBy([...entries], ({ topicId }) => topicId)].map(([topicId, ofTopic]) => ({
    topicId,
    partitions: ofTopic.map(withHint),
  }));
  return { responses, nodeEndpoints: hintedNodes(image, origin.listener, hinted) };
}
