import { electPreferred } from "../partitions/election.ts";
import { isReassigning } from "../partitions/reassignment.ts";
import type { ClusterState } from "./cluster-state.ts";
import { clusterSetting } from "./defaults.ts";
import { updateTopics } from "./update.ts";

export function restorePreferredLeaders(state: ClusterState): void {
  if (!clusterSetting(state, "auto.leader.rebalance.enable")) return;
  const unbalanced = [...state.topics.values()].filter(({ partitions }) =>
    partitions.some(({ leader, replicas }) => leader !== replicas[0]),
  );
  updateTopics(state, unbalanced, (partition, rules) =>
    isReassigning(partition) ? partition : electPreferred(partition, rules),
  );
}
