import type { TopicId } from "@millrace/metadata";
import type { SlicedWork } from "../runtime/slice-scheduler.ts";
import type { Assignment, AssignorMember, AssignorTopic } from "./assignor.ts";
import { type TopicSet, topicSetsOf } from "./topic-sets.ts";

/** Members that subscribe alike need one pass. Only long chains of overlapping subscriptions need many. */
const MAX_BALANCING_PASSES = 100;

class Owner {
  readonly topics: readonly AssignorTopic[];
  readonly previous: Assignment;
  readonly assignment = new Map<TopicId, number[]>();
  /** Its partitions, as positions in each pool. No list is empty. */
  readonly held = new Map<Pool, number[]>();
  load = 0;

  constructor({ topics, previous }: AssignorMember) {
    this.topics = topics;
    this.previous = previous;
  }

  take(pool: Pool, position: number): void {
    if (this.held.get(pool)?.push(position) === undefined) this.held.set(pool, [position]);
    pool.owners[position] = this;
    this.load++;
  }

  giveOne(pool: Pool, receiver: Owner): void {
    const positions = this.held.get(pool) ?? [];
    receiver.take(pool, positions.pop() as number);
    if (positions.length === 0) this.held.delete(pool);
    this.load--;
  }
}

/** The partitions of one topic set, numbered from 0 through all its topics. */
class Pool {
  readonly topics: readonly AssignorTopic[];
  readonly subscribers: readonly Owner[];
  readonly owners: (Owner | undefined)[];
  /** The lowest load when they were last compared. Subscribers before the cursor have passed it since. */
  #lowestLoad = -1;
  #cursor = 0;
  #subscriberSet: Set<Owner> | undefined;

  constructor({ topics, subscribers }: TopicSet<Owner>) {
    this.topics = topics;
    this.subscribers = subscribers;
    this.owners = new Array(topics.reduce((sum, topic) => sum + topic.partitionCount, 0)).fill(undefined);
  }

  isSubscriber(owner: Owner): boolean {
    this.#subscriberSet ??= new Set(this.subscribers);
    return this.#subscriberSet.has(owner);
  }

  /** Goes round the least loaded subscribers. It assumes that no load has fallen since `forgetLoads`. */
  leastLoaded(): Owner {
    for (;;) {
      for (; this.#cursor < this.subscribers.length; this.#cursor++) {
        const subscriber = this.subscribers[this.#cursor] as Owner;
        if (subscriber.load <= this.#lowestLoad) return subscriber;
      }
      this.#lowestLoad = this.subscribers.reduce((lowest, { load }) => Math.min(lowest, load), Infinity);
      this.#cursor = 0;
    }
  }

  forgetLoads(): void {
    this.#lowestLoad = -1;
  }
}

/**
 * Balances the partitions of all topics together, and leaves each where it was unless balance needs it moved.
 * In the result, no partition could go to a subscriber that has at least two fewer than its owner.
 */
export function* assignUniform(members: readonly AssignorMember[]): SlicedWork<Assignment[]> {
  const owners = members.map((member) => new Owner(member));
  yield 8 * owners.length;
  const pools = (yield* topicSetsOf(owners)).map((set) => new Pool(set));
  yield* keepPrevious(owners, pools);
  yield* assignUnowned(pools);
  for (let pass = 0; pass < MAX_BALANCING_PASSES && (yield* balance(owners, pools)); pass++);
  for (const pool of pools) yield* collect(pool);
  return owners.map(({ assignment }) => assignment);
}

function* keepPrevious(owners: readonly Owner[], pools: readonly Pool[]): SlicedWork {
  const places = new Map<TopicId, { pool: Pool; start: number; count: number }>();
  for (const pool of pools) {
    let start = 0;
    for (const { id, partitionCount: count } of pool.topics) {
      places.set(id, { pool, start, count });
      start += count;
    }
    yield pool.topics.length;
  }
  for (const owner of owners) {
    let steps = 1;
    for (const [topicId, partitions] of owner.previous) {
      const place = places.get(topicId);
      if (place === undefined) continue;
      const { pool, start, count } = place;
      const isOpenToAll = pool.subscribers.length === owners.length;
      steps += partitions.length + (isOpenToAll ? 1 : 32);
      if (!isOpenToAll && !pool.isSubscriber(owner)) continue;
      for (const partition of partitions) {
        if (partition < count && pool.owners[start + partition] === undefined)
          owner.take(pool, start + partition);
      }
    }
    yield steps;
  }
}

/** Those with the fewest subscribers go first, since the others can even out what they cannot. */
function* assignUnowned(pools: readonly Pool[]): SlicedWork {
  for (const pool of pools.toSorted((a, b) => a.subscribers.length - b.subscribers.length)) {
    for (let position = 0; position < pool.owners.length; position++) {
      if (pool.owners[position] === undefined) pool.leastLoaded().take(pool, position);
      if (position % 1024 === 1023) yield 1024;
    }
    yield pool.subscribers.length + (pool.owners.length % 1024);
  }
}

/**
 * Takes one partition at a time from the most loaded members, working downwards. One that has given is then
 * too loaded to receive in this pass, so the pools need not notice that its load fell. True if any moved.
 */
function* balance(owners: readonly Owner[], pools: readonly Pool[]): SlicedWork<boolean> {
  for (const pool of pools) {
    pool.forgetLoads();
    pool.leastLoaded();
    yield pool.subscribers.length;
  }
  const rising = owners.map((owner) => ({ owner, load: owner.load })).sort((a, b) => a.load - b.load);
  const lowestLoad = rising[0]?.load ?? 0;
  let givers: Owner[] = [];
  let hasMoved = false;
  let steps = 0;
  for (let load = rising.at(-1)?.load ?? 0; load >= lowestLoad + 2; load--) {
    while (rising.at(-1)?.load === load) givers.push(rising.pop()?.owner as Owner);
    const stillGiving: Owner[] = [];
    for (const giver of givers) {
      if (giver.load === load && giveToLeastLoaded(giver)) stillGiving.push(giver);
      steps += 2 + giver.held.size;
      if (steps < 1024) continue;
      yield steps;
      steps = 0;
    }
    givers = stillGiving;
    hasMoved ||= givers.length > 0;
  }
  yield steps + 8 * owners.length;
  return hasMoved;
}

function giveToLeastLoaded(giver: Owner): boolean {
  let best: { pool: Pool; receiver: Owner } | undefined;
  for (const pool of giver.held.keys()) {
    const receiver = pool.leastLoaded();
    if (receiver.load < (best?.receiver.load ?? giver.load - 1)) best = { pool, receiver };
  }
  if (best !== undefined) giver.giveOne(best.pool, best.receiver);
  return best !== undefined;
}

function* collect({ topics, owners }: Pool): SlicedWork {
  let position = 0;
  for (const { id, partitionCount } of topics) {
    for (let partition = 0; partition < partitionCount; partition++) {
      const { assignment } = owners[position++] as Owner;
      if (assignment.get(id)?.push(partition) === undefined) assignment.set(id, [partition]);
      if (position % 1024 === 0) yield 2048;
    }
  }
  yield 2 * (position % 1024);
}
