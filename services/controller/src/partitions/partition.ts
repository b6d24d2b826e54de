import { isDeepStrictEqual } from "node:util";
import { type BrokerId, defaultMinIsr, NOBODY } from "@millrace/metadata";
import type { StoredPartition } from "@millrace/zookeeper";
import { type BrokerIds, sameIds } from "./broker-ids.ts";

export type Partition = StoredPartition;

/**
 * - live: admitted, and following the metadata stream
 * - shutting-down: in controlled shutdown, so it is given nothing new
 * - disconnected: admitted, but its stream is not open. It keeps what it has and is given nothing new
 * - fenced: removed from the cluster, or never admitted
 */
export type MemberStatus = "live" | "shutting-down" | "disconnected" | "fenced";

/** What the rules for one partition need to know of its topic and the cluster. */
export interface PartitionPolicy {
  statusOf(id: BrokerId): MemberStatus;
  /** Undefined when nobody has set min.insync.replicas. */
  readonly minIsr: number | undefined;
  readonly allowsUnclean: boolean;
}

export function minIsrFor(replicaCount: number, policy: PartitionPolicy): number {
  return Math.min(replicaCount, policy.minIsr ?? defaultMinIsr(replicaCount));
}

export function canServe(partition: Partition, id: BrokerId, policy: PartitionPolicy): boolean {
  return policy.statusOf(id) === "live" && !partition.offline.includes(id);
}

/** Empty logs are all in sync, so a partition starts with the live replicas. With none live, with them all. */
export function newPartition(index: number, replicas: BrokerIds, policy: PartitionPolicy): Partition {
  const live = replicas.filter((id) => policy.statusOf(id) === "live");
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
    minIsr: minIsrFor(replicas.length, policy),
    lostData: [],
    missing: [],
    uncleanEpoch: 0,
  };
}

export function sameAssignment(a: Partition, b: Partition): boolean {
  return sameIds(a.replicas, b.replicas) && sameIds(a.adding, b.adding) && sameIds(a.removing, b.removing);
}

const BROKER_LISTS = ["isr", "eligible", "lastKnown", "offline", "lostData"] as const;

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
    BROKER_LISTS.every((list) => sameIds(old[list], next[list]));
  if (isSame) return old;
  return {
    ...next,
    leaderEpoch: old.leaderEpoch + (isNewEpoch ? 1 : 0),
    partitionEpoch: old.partitionEpoch + 1,
  };
}
