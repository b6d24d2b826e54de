import type { BrokerId } from "@millrace/metadata";
import { type Ids, sameIds } from "../partitions/ids.ts";
import { levelOut, type Slot } from "./level.ts";
import { cheapest, Load, preferLeastLed, Racks, type Site } from "./load.ts";

export interface Placed {
  readonly topic: string;
  readonly partition: number;
  readonly replicas: Ids;
}

export interface Move extends Placed {
  readonly current: Ids;
}

export type Plan = { readonly moves: readonly Move[] } | { readonly problem: string };

interface Draft extends Move {
  readonly replicas: BrokerId[];
}

function draftsOf(placed: readonly Placed[]): Draft[] {
  return placed.map((each) => ({ ...each, current: each.replicas, replicas: [...each.replicas] }));
}

/** Keeps the partitions that changed, and evens out preferred leaders by reordering those alone. */
function movesOf(drafts: readonly Draft[]): Move[] {
  const isUnchanged = (draft: Draft): boolean => sameIds(draft.replicas, draft.current);
  const { leaders } = new Load(drafts.filter(isUnchanged).map((draft) => draft.replicas));
  return drafts
    .filter((draft) => !isUnchanged(draft))
    .map((draft) => ({ ...draft, replicas: preferLeastLed(draft.replicas, leaders) }));
}

/** Moves every replica off the drained brokers, and no other. */
export function planDrain(placed: readonly Placed[], sites: readonly Site[], drained: Ids): Plan {
  const drafts = draftsOf(placed);
  const racks = new Racks(sites);
  const load = new Load(placed.map((each) => each.replicas)).replicas;
  const targets = sites.filter(({ id, isLive }) => isLive && !drained.includes(id)).map((site) => site.id);
  const moved: Slot[] = [];
  for (const { topic, partition, replicas, current } of drafts) {
    for (const [position, from] of current.entries()) {
      if (!drained.includes(from)) continue;
      const staying = replicas.filter((id) => !drained.includes(id));
      const free = targets.filter((id) => !staying.includes(id));
      const to = cheapest(free, (id) => [racks.crowding(id, staying), load.of(id)]);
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
  levelOut(moved, targets, load, racks);
  return { moves: movesOf(drafts) };
}

/** Every slot, ordered so that the first few of a broker's take a like share of each topic. */
function interleavedSlots(drafts: readonly Draft[]): Slot[] {
  const groups = new Map<string, Slot[]>();
  for (const { topic, replicas } of drafts) {
    for (const [position, id] of replicas.entries()) {
      const group = groups.get(`${id}:${topic}`) ?? [];
      group.push({ replicas, position });
      groups.set(`${id}:${topic}`, group);
    }
  }
  return [...groups.values()]
    .flatMap((group) => group.map((slot, rank) => ({ slot, share: (rank + 0.5) / group.length })))
    .sort((a, b) => a.share - b.share)
    .map(({ slot }) => slot);
}

/** Evens out the live brokers' counts of replicas, as after adding a broker, moving only the surplus. */
export function planSpread(placed: readonly Placed[], sites: readonly Site[]): Plan {
  const drafts = draftsOf(placed);
  const live = sites.filter((site) => site.isLive).map((site) => site.id);
  levelOut(
    interleavedSlots(drafts),
    live,
    new Load(placed.map((each) => each.replicas)).replicas,
    new Racks(sites),
  );
  return { moves: movesOf(drafts) };
}
