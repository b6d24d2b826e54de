import type { BrokerId, Member, TopicId } from "@millrace/metadata";
import type { DescribeLogEndsResponse } from "@millrace/rpc";
import { electUncleanly, seatAlone } from "../partitions/election.ts";
import type { Partition, Rules } from "../partitions/partition.ts";
import { type LogEnd, mostComplete, planRecovery } from "../partitions/recovery.ts";
import type { ClusterState, TopicRecord } from "./cluster-state.ts";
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
  /** An operator asked for unclean elections. */
  readonly isForced: boolean;
}

function rulesFor(state: ClusterState, isForced: boolean): (topic: string) => Rules {
  const rulesOf = rulebook(state);
  return isForced ? (topic) => ({ ...rulesOf(topic), allowsUnclean: true }) : rulesOf;
}

/** Covers every partition, or only those for which an operator forces an election. */
export function openInquiry(
  state: ClusterState,
  forced?: readonly (readonly [TopicRecord, readonly Partition[]])[],
): Inquiry {
  const isForced = forced !== undefined;
  const rulesOf = rulesFor(state, isForced);
  const wanted = forced ?? [...state.topics.values()].map((topic) => [topic, topic.partitions] as const);
  const cases: Case[] = [];
  const questions = new Map<Member, Case[]>();
  for (const [{ id: topicId, name }, partitions] of wanted) {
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
  return { cases, questions, isForced };
}

/** Elects where the answers are complete and still hold. Returns whether any case is left open. */
export function concludeInquiry(
  state: ClusterState,
  { cases, isForced }: Inquiry,
  answers: ReadonlyMap<BrokerId, DescribeLogEndsResponse>,
): boolean {
  const ends = new Map<string, LogEnd>();
  for (const [brokerId, answer] of answers) {
    if (!state.roster.isCurrent(brokerId, answer.brokerEpoch)) continue;
    for (const { topicId, partition, lastEpoch, endOffset } of answer.ends) {
      ends.set(`${brokerId} ${topicId} ${partition}`, { brokerId, lastEpoch, endOffset });
    }
  }
  const rulesOf = rulesFor(state, isForced);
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
    const elect = plan.isForced ? electUncleanly : seatAlone;
    updatePartition(state, topic, elect(partition, leader), rules);
    return true;
  };
  return cases.map(conclude).includes(false);
}
