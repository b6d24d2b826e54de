import type { BrokerId } from "@millrace/metadata";
import { nodeOf } from "../cluster/nodes.ts";
import type { PartitionLeader, ReadReplica } from "../replication/leader/partition-leader.ts";
import type { FetchContext } from "./context.ts";

/**
 * Kafka's RackAwareReplicaSelector: the in-sync follower in the consumer's rack that is furthest ahead.
 * Undefined when the leader is in that rack itself, or no follower there can serve the offset.
 */
export function selectReadReplica(
  { broker, origin, request }: FetchContext,
  leader: PartitionLeader,
  offset: number,
): BrokerId | undefined {
  const { isr, leader: leaderId } = leader.state.partition;
  const brokers = broker.image.members("broker");
  if (brokers.get(leaderId)?.rack === request.rackId) return undefined;
  let best: ReadReplica | undefined;
  for (const follower of leader.followers) {
    const candidate = follower.readReplicaFor(offset);
    if (candidate === undefined || !isr.includes(candidate.brokerId)) continue;
    const isNear = nodeOf(brokers.get(candidate.brokerId), origin.listener)?.rack === request.rackId;
    if (isNear && candidate.endOffset > (best?.endOffset ?? -1)) best = candidate;
  }
  return best?.brokerId;
}
