import type { BrokerId, Member, TopicId } from "@millrace/metadata";
import type { DescribeLogEndsResponse } from "@millrace/rpc";
import { electAsSoleIsr, electUncleanly } from "../partitions/leader-election.ts";
import type { Partition, PartitionPolicy } from "../partitions/partition.ts";
import { type LogEnd, mostComplete, planUncleanRecovery } from "../partitions/unclean-recovery-plan.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { updatePartition } from "./update-partitions.ts";

interface RecoveringPartition {
  readonly topicId: TopicId;
  readonly index: number;
  readonly partitionEpoch: number;
}

/** The partitions that wait for their logs to be compared, and what to ask of each broker. */
export interface RecoveryRound {
  readonly recovering: readonly RecoveringPartition[];
  readonly byBroker: ReadonlyMap<Member, readonly RecoveringPartition[]>;
  /** An operator asked for unclean elections. */
  readonly isForced: boolean;
}

function recoveryPolicyLookup(state: ClusterState, isForced: boolean): (topic: string) => PartitionPolicy {
  const policyOf = policyLookup(state);
  return isForced ? (topic) => ({ ...policyOf(topic), allowsUnclean: true }) : policyOf;
}

/** Covers every partition, or only those for which an operator forces an election. */
export function beginRecovery(
  state: ClusterState,
  forced?: readonly (readonly [TopicRecord, readonly Partition[]])[],
): RecoveryRound {
  const isForced = forced !== undefined;
  const policyOf = recoveryPolicyLookup(state, isForced);
  const wanted = forced ?? [...state.topics.values()].map((topic) => [topic, topic.partitions] as const);
  const recovering: RecoveringPartition[] = [];
  const byBroker = new Map<Member, RecoveringPartition[]>();
  for (const [{ id: topicId, name }, partitions] of wanted) {
    const policy = policyOf(name);
    for (const partition of partitions) {
      const plan = planUncleanRecovery(partition, policy);
      if (plan === undefined) continue;
      const found = { topicId, index: partition.index, partitionEpoch: partition.partitionEpoch };
      recovering.push(found);
      for (const member of plan.candidates.flatMap(
        (id) => state.members.get({ role: "broker", id })?.member ?? [],
      )) {
        const asked = byBroker.get(member) ?? [];
        asked.push(found);
        byBroker.set(member, asked);
      }
    }
  }
  return { recovering, byBroker, isForced };
}

/** Elects where the answers are complete and still hold. Returns whether any partition still waits. */
export function completeRecovery(
  state: ClusterState,
  { recovering, isForced }: RecoveryRound,
  answers: ReadonlyMap<BrokerId, DescribeLogEndsResponse>,
): boolean {
  const ends = new Map<string, LogEnd>();
  for (const [brokerId, answer] of answers) {
    if (!state.members.isCurrent(brokerId, answer.brokerEpoch)) continue;
    for (const { topicId, partition, lastEpoch, endOffset } of answer.ends) {
      ends.set(`${brokerId} ${topicId} ${partition}`, { brokerId, lastEpoch, endOffset });
    }
  }
  const policyOf = recoveryPolicyLookup(state, isForced);
  const electLeader = ({ topicId, index, partitionEpoch }: RecoveringPartition): boolean => {
    const topic = state.topicById(topicId);
    const partition = topic?.partitions[index];
    if (topic === undefined || partition?.partitionEpoch !== partitionEpoch) return false;
    const policy = policyOf(topic.name);
    const plan = planUncleanRecovery(partition, policy);
    const known = plan?.candidates.flatMap((id) => ends.get(`${id} ${topicId} ${index}`) ?? []) ?? [];
    const leader = mostComplete(partition, known);
    if (leader === undefined || !plan?.required.every((id) => known.some((end) => end.brokerId === id)))
      return false;
    const elect = plan.isForced ? electUncleanly : electAsSoleIsr;
    updatePartition(state, topic, elect(partition, leader), policy);
    return true;
  };
  return recovering.map(electLeader).includes(false);
}
