import type { TopicPartition } from "../messages.ts";
import { comparePartitions, compareText, keyOf } from "../partitions.ts";
import type { Subscription } from "./consumer-protocol.ts";

export const COOPERATIVE_STICKY = "cooperative-sticky";
/** kafkajs has its own name for the same thing. */
export const ROUND_ROBIN = ["roundrobin", "RoundRobinAssigner"] as const;
export const RANGE = "range";

interface Share {
  readonly memberId: string;
  readonly subscription: Subscription;
  readonly topics: ReadonlySet<string>;
  partitions: TopicPartition[];
}

type Counts = ReadonlyMap<string, number>;

function partitionsOf(topic: string, count: number): TopicPartition[] {
  return Array.from({ length: count }, (_, partition) => ({ topic, partition }));
}

function wantedPartitions(shares: readonly Share[], counts: Counts): TopicPartition[] {
  const wanted = [...counts].filter(([topic]) => shares.some(({ topics }) => topics.has(topic)));
  return wanted.flatMap(([topic, count]) => partitionsOf(topic, count)).sort(comparePartitions);
}

function range(shares: readonly Share[], counts: Counts): void {
  for (const [topic, count] of counts) {
    const takers = shares.filter(({ topics }) => topics.has(topic));
    const left = partitionsOf(topic, count);
    for (const [index, share] of takers.entries()) {
      share.partitions = share.partitions.concat(
        left.splice(0, Math.ceil(left.length / (takers.length - index))),
      );
    }
  }
}

function roundRobin(shares: readonly Share[], counts: Counts): void {
  let turn = 0;
  for (const partition of wantedPartitions(shares, counts)) {
    while (!shares[turn % shares.length]?.topics.has(partition.topic)) turn++;
    shares[turn++ % shares.length]?.partitions.push(partition);
  }
}

/** Moves one partition from the fullest member that can spare one. The last that it got goes first. */
function moveOne(shares: Share[]): boolean {
  shares.sort((a, b) => a.partitions.length - b.partitions.length);
  for (const giver of shares.toReversed()) {
    for (const taker of shares) {
      if (giver.partitions.length - taker.partitions.length < 2) break;
      const index = giver.partitions.findLastIndex(({ topic }) => taker.topics.has(topic));
      if (index < 0) continue;
      taker.partitions.push(...giver.partitions.splice(index, 1));
      return true;
    }
  }
  return false;
}

/** A partition that changes hands goes to nobody this time: its owner gives it up, and joins again. */
function cooperativeSticky(shares: Share[], counts: Counts): void {
  const owners = new Map<string, Share>();
  for (const share of shares.toSorted((a, b) => a.subscription.generation - b.subscription.generation)) {
    for (const partition of share.subscription.owned) owners.set(keyOf(partition), share);
  }
  const free: TopicPartition[] = [];
  for (const partition of wantedPartitions(shares, counts)) {
    const owner = owners.get(keyOf(partition));
    (owner?.topics.has(partition.topic) ? owner.partitions : free).push(partition);
  }
  for (const partition of free) {
    const takers = shares.filter(({ topics }) => topics.has(partition.topic));
    takers.reduce((a, b) => (b.partitions.length < a.partitions.length ? b : a)).partitions.push(partition);
  }
  while (moveOne(shares));
  for (const share of shares) {
    share.partitions = share.partitions.filter(
      (partition) => (owners.get(keyOf(partition)) ?? share) === share,
    );
  }
}

/** What a group's leader does: shares the topics' partitions among the members, by member id. */
export function assign(
  assignor: string,
  members: ReadonlyMap<string, Subscription>,
  counts: Counts,
): Map<string, TopicPartition[]> {
  const shares: Share[] = [...members]
    .map(([memberId, subscription]) => ({
      memberId,
      subscription,
      topics: new Set(subscription.topics),
      partitions: [],
    }))
    .sort((a, b) => compareText(a.memberId, b.memberId));
  if (assignor === COOPERATIVE_STICKY) cooperativeSticky(shares, counts);
  else if (assignor === RANGE) range(shares, counts);
  else roundRobin(shares, counts);
  return new Map(shares.map(({ memberId, partitions }) => [memberId, partitions.sort(comparePartitions)]));
}
