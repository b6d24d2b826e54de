import { NOBODY } from "@millrace/metadata";
import { ErrorCode, type Operation, ResourceType } from "@millrace/protocol";
import type { Leader } from "../replication/index.ts";
import type { Broker, Exchange } from "../requests/exchange.ts";
import { type Node, nodeOf } from "./nodes.ts";

export const NO_EPOCH = -1;

/** The partition as this broker leads it, for a client that may have said which epoch it expects. */
export function findLeader(
  broker: Broker,
  topic: string,
  index: number,
  expectedEpoch = NO_EPOCH,
): Leader | ErrorCode {
  if (expectedEpoch !== NO_EPOCH) {
    const state = broker.image.partition(topic, index);
    if (state !== undefined && state.leaderEpoch !== expectedEpoch && state.replicas.includes(broker.id)) {
      return expectedEpoch < state.leaderEpoch
        ? ErrorCode.FENCED_LEADER_EPOCH
        : ErrorCode.UNKNOWN_LEADER_EPOCH;
    }
  }
  return broker.replicas.leader(topic, index);
}

/** Asks once for a topic's right, and gives the way to find the leaders of its partitions. */
export function leadersOf(
  { broker, caller }: Exchange,
  operation: Operation,
  topic: string,
): (index: number, expectedEpoch?: number) => Leader | ErrorCode {
  if (!caller.may(operation, ResourceType.TOPIC, topic)) return () => ErrorCode.TOPIC_AUTHORIZATION_FAILED;
  return (index, expectedEpoch) => findLeader(broker, topic, index, expectedEpoch);
}

export interface LeaderHint {
  readonly leaderId: number;
  readonly leaderEpoch: number;
}

/** Tells a client that came to the wrong broker where to go, which saves it a Metadata request (KIP-951). */
export function leaderHint(
  { broker }: Exchange,
  topic: string,
  index: number,
  errorCode: number,
): LeaderHint | undefined {
  if (errorCode !== ErrorCode.NOT_LEADER_OR_FOLLOWER && errorCode !== ErrorCode.FENCED_LEADER_EPOCH)
    return undefined;
  const state = broker.image.partition(topic, index);
  if (state === undefined || state.leader === NOBODY) return undefined;
  return { leaderId: state.leader, leaderEpoch: state.leaderEpoch };
}

export function hintedNodes({ broker, origin }: Exchange, leaderIds: readonly number[]): Node[] {
  if (leaderIds.length === 0) return [];
  return [...new Set(leaderIds)].flatMap(
    (id) => nodeOf(broker.image.members("broker").get(id), origin.listener) ?? [],
  );
}
