import { type BrokerId, type MissingReplica, NOBODY } from "@millrace/metadata";
import { type BrokerIds, union, without } from "./broker-ids.ts";
import type { Partition } from "./partition.ts";

/**
 * Every change of the ISR or of its minimum comes through here. Below the minimum the high watermark stands
 * still, so whoever leaves keeps every committed record. Once it can move again, they no longer do.
 */
export function withIsr(partition: Partition, isr: BrokerIds, minIsr = partition.minIsr): Partition {
  const isFrozen = isr.length < minIsr;
  return {
    ...partition,
    isr,
    minIsr,
    leader: isr.includes(partition.leader) ? partition.leader : NOBODY,
    eligible: isFrozen ? without(union(partition.eligible, partition.isr), isr) : [],
    lastKnown: isFrozen ? without(partition.lastKnown, isr) : [],
    lostData: without(partition.lostData, isr),
    missing: partition.missing.filter(({ brokerId }) => !isr.includes(brokerId)),
  };
}

/** For a replica that may lack records it once confirmed, as after an unclean restart. */
export function markMaybeIncomplete(partition: Partition, id: BrokerId): Partition {
  const next = withIsr(partition, without(partition.isr, [id]));
  if (!next.eligible.includes(id)) return next;
  return { ...next, eligible: without(next.eligible, [id]), lastKnown: union(next.lastKnown, [id]) };
}

/** The new leader epoch makes the leader forget how far the replica had come. */
export function markDataLost(partition: Partition, id: BrokerId): Partition {
  const next = markMaybeIncomplete(partition, id);
  return { ...next, lostData: union(next.lostData, [id]), leaderEpoch: next.leaderEpoch + 1 };
}

export function markMissing(partition: Partition, replica: MissingReplica): Partition {
  const others = partition.missing.filter(({ brokerId }) => brokerId !== replica.brokerId);
  return { ...partition, missing: [...others, replica] };
}

/** For a missing replica whose broker has returned with the data. */
export function restoreMissing(partition: Partition, id: BrokerId): Partition {
  const missing = partition.missing.filter(({ brokerId }) => brokerId !== id);
  if (missing.length === partition.missing.length) return partition;
  return { ...partition, missing, lostData: without(partition.lostData, [id]) };
}

/** The ISR lacks committed records that the holder has. Logs are compared, unless a replica is still eligible. */
export function markIsrIncomplete(partition: Partition, holder: BrokerId): Partition {
  const next = without(partition.isr, [holder]).reduce(markDataLost, partition);
  const isCandidate = next.isr.includes(holder) || next.eligible.includes(holder);
  return isCandidate ? next : { ...next, lastKnown: union(next.lastKnown, [holder]) };
}

export function takeOffline(partition: Partition, id: BrokerId): Partition {
  const next = markMaybeIncomplete(partition, id);
  return { ...next, offline: union(next.offline, [id]), leaderEpoch: next.leaderEpoch + 1 };
}

export function bringOnline(partition: Partition, id: BrokerId): Partition {
  return partition.offline.includes(id)
    ? { ...partition, offline: without(partition.offline, [id]) }
    : partition;
}
