import type { BrokerId, Member, TopicId } from "@millrace/metadata";
import type { DescribeLogEndsResponse } from "@millrace/rpc";
import { seatAlone } from "../partitions/election.ts";
import { type LogEnd, mostComplete, planRecovery } from "../partitions/recovery.ts";
import type { ClusterState } from "./cluster-state.ts";
import { rulebook } from "./defaults.ts";
import { updatePartition } from "./update.ts";

interface Case {
  readonly topicId: TopicId;
  readonly index: number;
  readonly partitionEpoch: number;
}

/** The partitions that wait for their logs to be compared, and what to ask of each broker. */
export interface Inquiry {
  readonly cases: readonly Case[];
  readonly questions: ReadonlyMap<Member, readonly Case[]>;
}

export function openInquiry(state: ClusterState): Inquiry {
  const rulesOf = rulebook(state);
  const cases: Case[] = [];
  const questions = new Map<Member, Case[]>();
  for (const { id: topicId, name, partitions } of state.topics.values()) {
    const rules = rulesOf(name);
    for (const partition of partitions) {
      const plan = planRecovery(partition, rules);
      if (plan === undefined) continue;
      const found = { topicId, index: partition.index, partitionEpoch: partition.partitionEpoch };
      cases.push(found);
      for (const member of plan.asked.flatMap(
        (id) => state.roster.seat({ role: "broker", id })?.member ?? [],
      )) {
        const asked = questions.get(member) ?? [];
        asked.push(found);
        questions.set(member, asked);
      }
    }
  }
  return { cases, questions };
}

/** Elects where the answers are complete and still hold. Returns whether any case is left open. */
export function concludeInquiry(
  state: ClusterState,
  { cases }: Inquiry,
  answers: ReadonlyMap<BrokerId, DescribeLogEndsResponse>,
): boolean {
  const ends = new Map<string, LogEnd>();
  for (const [brokerId, answer] of answers) {
    if (!state.roster.isCurrent(brokerId, answer.brokerEpoch)) continue;
    for (const { topicId, partition, lastEpoch, endOffset } of answer.ends) {
      ends.set(`${brokerId} ${topicId} ${partition}`, { brokerId, lastEpoch, endOffset });
    }
  }
  const rulesOf = rulebook(state);
  const conclude = ({ topicId, index, partitionEpoch }: Case): boolean => {
    const topic = state.topicById(topicId);
    const partition = topic?.partitions[index];
    if (topic === undefined || partition?.partitionEpoch !== partitionEpoch) return false;
    const rules = rulesOf(topic.name);
    const plan = planRecovery(partition, rules);
    const known = plan?.asked.flatMap((id) => ends.get(`${id} ${topicId} ${index}`) ?? []) ?? [];
    const leader = mostComplete(partition, known);
    if (leader === undefined || !plan?.required.every((id) => known.some((end) => end.brokerId === id)))
      return false;
    updatePartition(state, topic, seatAlone(partition, leader), rules);
    return true;
  };
  return cases.map(conclude).includes(false);
}
