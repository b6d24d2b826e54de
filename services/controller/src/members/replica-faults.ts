import { ErrorCode } from "@millrace/protocol";
import type { IncompleteLeader, ReportReplicaFaultsRequest } from "@millrace/rpc";
import { markDataLost, markIsrIncomplete, takeOffline } from "../partitions/isr.ts";
import type { PartitionPolicy } from "../partitions/partition.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { updatePartition, updatePartitions } from "../topics/update-partitions.ts";
import { replicaLookup } from "./replica-report.ts";

function resolveIncompleteLeader(
  state: ClusterState,
  follower: number,
  report: IncompleteLeader,
  policyOf: (topic: string) => PartitionPolicy,
): void {
  const topic = state.topicById(report.topicId);
  const partition = topic?.partitions[report.partition];
  if (topic === undefined || partition?.leaderEpoch !== report.leaderEpoch) return;
  if (!partition.replicas.includes(follower)) return;
  // Two histories were committed, so the leader's election turns out to have been an unclean one.
  const next = report.isReplaceable
    ? markIsrIncomplete(partition, follower)
    : { ...partition, uncleanEpoch: partition.leaderEpoch };
  updatePartition(state, topic, next, policyOf(topic.name));
}

/** Acts on what a running broker reports: replicas that lost data or went offline, and leaders that lack records. */
export function reportFaults(state: ClusterState, request: ReportReplicaFaultsRequest): ErrorCode {
  const { brokerId, brokerEpoch, lostData, offline } = request;
  if (!state.members.isCurrent(brokerId, brokerEpoch)) return ErrorCode.STALE_BROKER_EPOCH;
  const hasLost = replicaLookup(lostData);
  const isOffline = replicaLookup(offline);
  const topics = new Set([...lostData, ...offline].flatMap(({ topicId }) => state.topicById(topicId) ?? []));
  updatePartitions(state, topics, (partition, _policy, { id }) => {
    if (!partition.replicas.includes(brokerId)) return partition;
    const next = hasLost(id, partition.index) ? markDataLost(partition, brokerId) : partition;
    return isOffline(id, partition.index) ? takeOffline(next, brokerId) : next;
  });
  const policyOf = policyLookup(state);
  for (const report of request.incompleteLeaders) resolveIncompleteLeader(state, brokerId, report, policyOf);
  return ErrorCode.NONE;
}
