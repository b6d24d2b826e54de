import type { BrokerId } from "@millrace/metadata";
import { groupBy } from "@millrace/runtime";
import { type BrokerIds, sameIds } from "../partitions/broker-ids.ts";
import { balanceReplicas, type ReplicaSlot } from "./balance.ts";
import { BrokerLoad, minBy, Racks, rotateToLeastLeading, type UsableBroker } from "./load.ts";

export interface PartitionAssignment {
  readonly topic: string;
  readonly partition: number;
  readonly replicas: BrokerIds;
}

export interface Move extends PartitionAssignment {
  readonly current: BrokerIds;
}

export type Plan = { readonly moves: readonly Move[] } | { readonly problem: string };

interface Draft extends Move {
  readonly replicas: BrokerId[];
}

function draftsOf(assignments: readonly PartitionAssignment[]): Draft[] {
  return assignments.map((each) => ({ ...each, current: each.replicas, replicas: [...each.replicas] }));
}

/** Keeps the partitions that changed, and evens out preferred leaders by reordering those alone. */
function movesOf(drafts: readonly Draft[]): Move[] {
  const isUnchanged = (draft: Draft): boolean => sameIds(draft.replicas, draft.current);
  const { leaders } = new BrokerLoad(drafts.filter(isUnchanged).map((draft) => draft.replicas));
  return drafts
    .filter((draft) => !isUnchanged(draft))
    .map((draft) => ({ ...draft, replicas: rotateToLeastLeading(draft.replicas, leaders) }));
}

/** Moves every replica off the drained brokers, and no other. */
export function planDrain(
  assignments: readonly PartitionAssignment[],
  brokers: readonly UsableBroker[],
  drained: BrokerIds,
): Plan {
  const drafts = draftsOf(assignments);
  const racks = new Racks(brokers);
  const load = new BrokerLoad(assignments.map((each) => each.replicas)).replicas;
  const targets = brokers.filter(({ id, isLive }) => isLive && !drained.includes(id)).map(({ id }) => id);
  const moved: ReplicaSlot[] = [];
  for (const { topic, partition, replicas, current } of drafts) {
    for (const [position, from] of current.entries()) {
      if (!drained.includes(from)) continue;
      const staying = replicas.filter((id) => !drained.includes(id));
      const free = targets.filter((id) => !staying.includes(id));
      const to = minBy(free, (id) => [racks.countInRackOf(id, staying), load.of(id)]);
      if (to === undefined) {
        return {
          problem: `${topic}-${partition} has ${replicas.length} replicas, and no live broker is left to take the one on broker ${from}. Add a broker, or lower the replication factor.`,
        };
      }
      replicas[position] = to;
      load.add(to);
      moved.push({ replicas, position });
    }
  }
  balanceReplicas(moved, targets, load, racks);
  return { moves: movesOf(drafts) };
}

/** Every slot, ordered so that a broker's first few take an equal share of each topic. */
function interleavedSlots(drafts: readonly Draft[]): ReplicaSlot[] {
  const slots = drafts.flatMap(({ topic, replicas }) =>
    replicas.map((id, position) => ({ replicas, position, key: `${id}:${topic}` })),
  );
  return [...groupBy(slots, ({ key }) => key).values()]
    .flatMap((group) => group.map((slot, rank) => ({ slot, share: (rank + 0.5) / group.length })))
    .sort((a, b) => a.share - b.share)
    .map(({ slot }) => slot);
}

/** Evens out the live brokers' counts of replicas, as after adding a broker, moving only the surplus. */
export function planSpread(
  assignments: readonly PartitionAssignment[],
  brokers: readonly UsableBroker[],
): Plan {
  const drafts = draftsOf(assignments);
  const live = brokers.filter((broker) => broker.isLive).map(({ id }) => id);
  const load = new BrokerLoad(assignments.map((each) => each.replicas)).replicas;
  balanceReplicas(interleavedSlots(drafts), live, load, new Racks(brokers));
  return { moves: movesOf(drafts) };
}
