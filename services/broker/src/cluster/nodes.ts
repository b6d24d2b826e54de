import {
  type BrokerId,
  type ClusterImage,
  internalPartitionFor,
  type Member,
  NOBODY,
} from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";

/** A live broker, as clients of one listener reach it. */
export interface Node {
  readonly nodeId: BrokerId;
  readonly host: string;
  readonly port: number;
  readonly rack: string | null;
}

/** Callers in an envelope have no listener. They see every broker, under its first address if it has one. */
export function nodeOf(member: Member | undefined, listener: string | undefined): Node | undefined {
  if (member === undefined) return undefined;
  const endpoint =
    listener === undefined
      ? (member.endpoints[0] ?? { host: "", port: -1 })
      : member.endpoints.find((candidate) => candidate.listener === listener);
  return (
    endpoint && { nodeId: member.id, host: endpoint.host, port: endpoint.port, rack: member.rack || null }
  );
}

export function liveNodes(image: ClusterImage, listener: string | undefined): Node[] {
  return [...image.members("broker").values()]
    .flatMap((member) => nodeOf(member, listener) ?? [])
    .sort((a, b) => a.nodeId - b.nodeId);
}

/** Any broker forwards admin requests, and the one that answers is the surest to be alive. */
export function controllerNodeId(nodes: readonly Node[], self: BrokerId): BrokerId {
  return (nodes.find(({ nodeId }) => nodeId === self) ?? nodes[0])?.nodeId ?? -1;
}

/** The broker that FindCoordinator names for a key. Every broker makes the same choice. */
export function coordinatorNode(
  image: ClusterImage,
  nodes: readonly Node[],
  topic: string,
  key: string,
): Node | undefined {
  const partitions = image.topics.get(topic)?.partitions;
  if (partitions === undefined) return undefined;
  const index = internalPartitionFor(key, partitions.length);
  return nodes.find(({ nodeId }) => nodeId === partitions[index]?.leader) ?? nodes[index % nodes.length];
}

export interface LeaderHint {
  readonly leaderId: number;
  readonly leaderEpoch: number;
}

/** Tells a client that came to the wrong broker where to go, which saves it a Metadata request (KIP-951). */
export function leaderHint(
  image: ClusterImage,
  topic: string,
  index: number,
  errorCode: number,
): LeaderHint | undefined {
  if (errorCode !== ErrorCode.NOT_LEADER_OR_FOLLOWER && errorCode !== ErrorCode.FENCED_LEADER_EPOCH)
    return undefined;
  const state = image.partition(topic, index);
  if (state === undefined || state.leader === NOBODY) return undefined;
  return { leaderId: state.leader, leaderEpoch: state.leaderEpoch };
}

export function hintedNodes(
  image: ClusterImage,
  listener: string | undefined,
  leaderIds: readonly number[],
): Node[] {
  if (leaderIds.length === 0) return [];
  return [...new Set(leaderIds)].flatMap((id) => nodeOf(image.members("broker").get(id), listener) ?? []);
}
