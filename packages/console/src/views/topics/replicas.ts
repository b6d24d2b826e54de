import type { Partition } from "../../generated/api.ts";

/** From the least to the most worth seeing: a cell that stands for several replicas shows the last. */
export const REPLICA_STATES = ["none", "follower", "leader", "behind", "offline"] as const;
export type ReplicaState = (typeof REPLICA_STATES)[number];
export const REPLICA_LABELS: Record<ReplicaState, string> = {
  none: "No replica",
  leader: "Leader",
  follower: "In sync",
  behind: "Out of sync",
  offline: "Offline",
};

export function replicaState(
  { replicas, offlineReplicas, leader, isr }: Partition,
  broker: number,
): ReplicaState {
  if (!replicas.includes(broker)) return "none";
  if (offlineReplicas.includes(broker)) return "offline";
  if (leader === broker) return "leader";
  return isr.includes(broker) ? "follower" : "behind";
}
