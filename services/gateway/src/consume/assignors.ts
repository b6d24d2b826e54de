import { comparePartitions, compareText, keyOf } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";
import type { Subscription } from "./consumer-protocol.ts";

export const COOPERATIVE_STICKY = "cooperative-sticky";
/** kafkajs has its own name for the same thing. */
export const ROUND_ROBIN = ["roundrobin", "RoundRobinAssigner"] as const;
export const RANGE = "range";

interface MemberAssignment {
  readonly memberId: string;
  readonly subscription: Subscription;
  readonly topics: ReadonlySet<string>;
  partitions: TopicPartition[];
}

type Counts = ReadonlyMap<string, number>;

function partitionsOf(topic: string, count: number): TopicPartition[] {
  return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
}

function subscribedPartitions(members: readonly MemberAssignment[], counts: Counts): TopicPartition[] {
  const subscribed = [...counts].filter(([topic]) => members.some(({ topics }) => topics.has(topic)));
  return subscribed.flatMap(([topic, count]) => partitionsOf(topic, count)).sort(comparePartitions);
}

function range(members: readonly MemberAssignment[], counts: Counts): void {
  for (const [topic, count] of counts) {
    const subscribers = members.filter(({ topics }) => topics.has(topic));
    const left = partitionsOf(topic, count);
    for (const [index, member] of subscribers.entries()) {
      member.partitions = member.partitions.concat(
        left.splice(0, Math.ceil(left.length / (subscribers.length - index))),
      );
    }
  }
}

function roundRobin(members: readonly MemberAssignment[], counts: Counts): void {
  let next = 0;
  for (const partition of subscribedPartitions(members, counts)) {
    while (!members[next % members.length]?.topics.has(partition.topic)) next++;
    members[next++ % members.length]?.partitions.push(partition);
  }
}

/** Moves one partition from the fullest member that can spare one. The last that it got goes first. */
function moveOne(members: MemberAssignment[]): boolean {
  members.sort((a, b) => a.partitions.length - b.partitions.length);
  for (const from of members.toReversed()) {
    for (const to of members) {
      if (from.partitions.length - to.partitions.length < 2) break;
      const index = from.partitions.findLastIndex(({ topic }) => to.topics.has(topic));
      if (index < 0) continue;
      to.partitions.push(...from.partitions.splice(index, 1));
      return true;
    }
  }
  return false;
}

/** A partition that changes hands goes to nobody this time: its owner gives it up, and joins again. */
function cooperativeSticky(members: MemberAssignment[], counts: Counts): void {
  const owners = new Map<string, MemberAssignment>();
  for (const member of members.toSorted((a, b) => a.subscription.generation - b.subscription.generation)) {
    for (const partition of member.subscription.owned) owners.set(keyOf(partition), member);
  }
  const free: TopicPartition[] = [];
  for (const partition of subscribedPartitions(members, counts)) {
    const owner = owners.get(keyOf(partition));
    (owner?.topics.has(partition.topic) ? owner.partitions : free).push(partition);
  }
  for (const partition of free) {
    const subscribers = members.filter(({ topics }) => topics.has(partition.topic));
    subscribers
      .reduce((a, b) => (b.partitions.length < a.partitions.length ? b : a))
      .partitions.push(partition);
  }
  while (moveOne(members));
  for (const member of members) {
    member.partitions = member.partitions.filter(
      (partition) => (owners.get(keyOf(partition)) ?? member) === member,
    );
  }
}

/** What a group's leader does: shares the topics' partitions among the members, by member id. */
export function assign(
  assignor: string,
  subscriptions: ReadonlyMap<string, Subscription>,
  counts: Counts,
): Map<string, TopicPartition[]> {
  const members: MemberAssignment[] = [...subscriptions]
    .map(([memberId, subscription]) => ({
      memberId,
      subscription,
      topics: new Set(subscription.topics),
      partitions: [],
    }))
    .sort((a, b) => compareText(a.memberId, b.memberId));
  if (assignor === COOPERATIVE_STICKY) cooperativeSticky(members, counts);
  else if (assignor === RANGE) range(members, counts);
  else roundRobin(members, counts);
  return new Map(members.map(({ memberId, partitions }) => [memberId, partitions.sort(comparePartitions)]));
}
