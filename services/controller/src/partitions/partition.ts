import { isDeepStrictEqual } from "node:util";
import { type BrokerId, defaultMinIsr, NOBODY } from "@millrace/metadata";
import type { StoredPartition } from "@millrace/zookeeper";
import { type Ids, sameIds } from "./ids.ts";

export type Partition = StoredPartition;

/**
 * - live: admitted, and following the metadata stream
 * - handing-over: stopping, so it is given nothing new
 * - awaited: admitted, but its stream is not open. It keeps what it has and is given nothing new
 * - gone: fenced, or never admitted
 */
export type Standing = "live" | "handing-over" | "awaited" | "gone";

/** What the rules for one partition need to know of its topic and the cluster. */
export interface Rules {
  standing(id: BrokerId): Standing;
  /** Undefined when nobody has set min.insync.replicas. */
  readonly minIsr: number | undefined;
  readonly allowsUnclean: boolean;
}

export function minIsrFor(replicaCount: number, rules: Rules): number {
  return Math.min(replicaCount, rules.minIsr ?? defaultMinIsr(replicaCount));
}

export function canServe(partition: Partition, id: BrokerId, rules: Rules): boolean {
  return rules.standing(id) === "live" && !partition.offline.includes(id);
}

/** Empty logs are all in sync, so a partition starts with the live replicas. With none live, with them all. */
export function newPartition(index: number, replicas: Ids, rules: Rules): Partition {
  const live = replicas.filter((id) => rules.standing(id) === "live");
  return {
    index,
    replicas,
    adding: [],
    removing: [],
    leader: live[0] ?? NOBODY,
    leaderEpoch: 0,
    partitionEpoch: 0,
    isr: live.length > 0 ? live : replicas,
    eligible: [],
    lastKnown: [],
    offline: [],
    coordinator: NOBODY,
    minIsr: minIsrFor(replicas.length, rules),
    lostData: [],
    missing: [],
    uncleanEpoch: 0,
  };
}

export function sameAssignment(a: Partition, b: Partition): boolean {
  return sameIds(a.replicas, b.replicas) && sameIds(a.adding, b.adding) && sameIds(a.removing, b.removing);
}

const SEAT_LISTS = ["isr", "eligible", "lastKnown", "offline", "lostData"] as const;

/** The next state with its epochs raised, or the old one if nothing differs. A rule may raise one itself. */
export function withEpochs(old: Partition, next: Partition): Partition {
  if (next === old) return old;
  const isNewEpoch =
    next.leader !== old.leader ||
    next.coordinator !== old.coordinator ||
    next.leaderEpoch !== old.leaderEpoch;
  const isSame =
    !isNewEpoch &&
    next.partitionEpoch === old.partitionEpoch &&
    next.minIsr === old.minIsr &&
    next.uncleanEpoch === old.uncleanEpoch &&
    isDeepStrictEqual(next.missing, old.missing) &&
    sameAssignment(old, next) &&
    SEAT_LISTS.every((list) => sameIds(old[list], next[list]));
  if (isSame) return old;
  return {
    ...next,
    leaderEpoch: old.leaderEpoch + (isNewEpoch ? 1 : 0),
    partitionEpoch: old.partitionEpoch + 1,
  };
}
