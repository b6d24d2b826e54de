import { type BrokerId, type ClusterImage, internalPartitionFor, type Member } from "@millrace/metadata";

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
