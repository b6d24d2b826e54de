import { electPreferred } from "../partitions/leader-election.ts";
import { isReassigning } from "../partitions/reassignment.ts";
import { clusterSetting } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { updatePartitions } from "./update-partitions.ts";

export function restorePreferredLeaders(state: ClusterState): void {
  if (!clusterSetting(state, "auto.leader.rebalance.enable")) return;
  const unbalanced = [...state.topics.values()].filter(({ partitions }) =>
    partitions.some(({ leader, replicas }) => leader !== replicas[0]),
  );
  updatePartitions(state, unbalanced, (partition, policy) =>
    isReassigning(partition) ? partition : electPreferred(partition, policy),
  );
}
