import { NOBODY } from "@millrace/metadata";
import { type Partition, type Rules, withEpochs } from "../partitions/partition.ts";
import { planRecovery } from "../partitions/recovery.ts";
import { settle } from "../partitions/settle.ts";
import type { ClusterState, TopicRecord } from "./cluster-state.ts";
import { rulebook } from "./defaults.ts";

export type PartitionChange = (partition: Partition, rules: Rules, topic: TopicRecord) => Partition;

function isUncleanElection(old: Partition, proposed: Partition, { leader, replicas }: Partition): boolean {
  const isComplete = ({ isr, eligible }: Partition): boolean =>
    isr.includes(leader) || eligible.includes(leader);
  if (leader === NOBODY || (isComplete(old) && isComplete(proposed))) return false;
  // A sole replica that only restarted has lost nothing that any election could have saved.
  return replicas.length > 1 || old.lostData.includes(leader) || proposed.missing.length > 0;
}

/** The one way that an existing partition changes: it is settled, and its epochs are raised. */
export function updatePartition(
  state: ClusterState,
  topic: TopicRecord,
  proposed: Partition,
  rules: Rules,
): void {
  const old = topic.partitions[proposed.index] ?? proposed;
  const next = withEpochs(old, settle(proposed, rules));
  if (planRecovery(next, rules) !== undefined) state.changes.needsRecovery = true;
  if (next === old) return;
  const uncleanEpoch = isUncleanElection(old, proposed, next) ? next.leaderEpoch : next.uncleanEpoch;
  if (uncleanEpoch !== old.uncleanEpoch) state.changes.uncleanElections.push(`${topic.name}-${next.index}`);
  state.putPartition(topic, { ...next, uncleanEpoch });
}

/** Applies a change to every partition of the topics. With none, it only settles them. */
export function updateTopics(
  state: ClusterState,
  topics: Iterable<TopicRecord>,
  change: PartitionChange = (partition) => partition,
): void {
  const rulesOf = rulebook(state);
  for (const topic of topics) {
    const rules = rulesOf(topic.name);
    for (const partition of topic.partitions)
      updatePartition(state, topic, change(partition, rules, topic), rules);
  }
}
