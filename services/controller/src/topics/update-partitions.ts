import { NOBODY } from "@millrace/metadata";
import type { BrokerIds } from "../partitions/broker-ids.ts";
import { newPartition, type Partition, type PartitionPolicy, withEpochs } from "../partitions/partition.ts";
import { reconcile } from "../partitions/reconcile.ts";
import { planUncleanRecovery } from "../partitions/unclean-recovery-plan.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";

export type PartitionChange = (
  partition: Partition,
  policy: PartitionPolicy,
  topic: TopicRecord,
) => Partition;

function isUncleanElection(old: Partition, proposed: Partition, { leader, replicas }: Partition): boolean {
  const isComplete = ({ isr, eligible }: Partition): boolean =>
    isr.includes(leader) || eligible.includes(leader);
  if (leader === NOBODY || (isComplete(old) && isComplete(proposed))) return false;
  // A sole replica that only restarted has lost nothing that any election could have saved.
  return replicas.length > 1 || old.lostData.includes(leader) || proposed.missing.length > 0;
}

/** Appends one new partition to the topic for each list of replicas. */
export function addPartitions(
  state: ClusterState,
  topic: TopicRecord,
  assignments: readonly BrokerIds[],
): void {
  const policy = policyLookup(state)(topic.name);
  for (const replicas of assignments)
    state.putPartition(topic, newPartition(topic.partitions.length, replicas, policy));
}

/** The one way that an existing partition changes: it is reconciled, and its epochs are raised. */
export function updatePartition(
  state: ClusterState,
  topic: TopicRecord,
  proposed: Partition,
  policy: PartitionPolicy,
): void {
  const old = topic.partitions[proposed.index] ?? proposed;
  const next = withEpochs(old, reconcile(proposed, policy));
  if (planUncleanRecovery(next, policy) !== undefined) state.changes.needsUncleanRecovery = true;
  if (next === old) return;
  const uncleanEpoch = isUncleanElection(old, proposed, next) ? next.leaderEpoch : next.uncleanEpoch;
  if (uncleanEpoch !== old.uncleanEpoch) state.changes.uncleanElections.push(`${topic.name}-${next.index}`);
  state.putPartition(topic, { ...next, uncleanEpoch });
}

/** Applies a change to every partition of the topics. With none, it only reconciles them. */
export function updatePartitions(
  state: ClusterState,
  topics: Iterable<TopicRecord>,
  change: PartitionChange = (partition) => partition,
): void {
  const policyOf = policyLookup(state);
  for (const topic of topics) {
    const policy = policyOf(topic.name);
    for (const partition of topic.partitions)
      updatePartition(state, topic, change(partition, policy, topic), policy);
  }
}
