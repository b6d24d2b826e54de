import { type BrokerId, isDataMissing, NOBODY } from "@millrace/metadata";
import { type BrokerIds, union, without } from "./broker-ids.ts";
import { canServe, type Partition, type PartitionPolicy } from "./partition.ts";

export interface LogEnd {
  readonly brokerId: BrokerId;
  readonly lastEpoch: number;
  readonly endOffset: number;
}

/** Whose logs to compare when no replica is known to hold every committed record. */
export interface RecoveryPlan {
  /** There is no election until all of these have answered. */
  readonly required: BrokerIds;
  /** The required ones, and every other replica that can serve. */
  readonly candidates: BrokerIds;
  /** The election does without a replica that may hold more. */
  readonly isForced?: true;
}

function lastKnownWithData(partition: Partition): BrokerIds {
  return without(partition.lastKnown, partition.lostData);
}

/**
 * Undefined when a clean election is still possible. It is also undefined when a replica that may be the best
 * is away or has lost its data, unless the rules allow an unclean election.
 */
export function planUncleanRecovery(partition: Partition, policy: PartitionPolicy): RecoveryPlan | undefined {
  const { leader, isr, eligible, lastKnown, replicas, adding, offline } = partition;
  if (leader !== NOBODY || isr.length > 0) return undefined;
  const candidates = replicas.filter((id) => canServe(partition, id, policy));
  if (candidates.length === 0) return undefined;
  // If all who were last in sync lost data, one that fell behind earlier may have kept more.
  const hasData = lastKnownWithData(partition).length > 0;
  const required = hasData ? lastKnown : union(lastKnown, without(replicas, union(adding, offline)));
  const isComplete = eligible.length === 0 && without(required, candidates).length === 0;
  if (isComplete && !isDataMissing(partition)) return { required, candidates };
  return policy.allowsUnclean ? { required: candidates, candidates, isForced: true } : undefined;
}

/** Picks the most complete log. The ends are in preference order, which breaks a tie. */
export function mostComplete(partition: Partition, ends: readonly LogEnd[]): BrokerId | undefined {
  const hasLost = (end: LogEnd): number => Number(partition.lostData.includes(end.brokerId));
  const trusted = lastKnownWithData(partition);
  // No CRC covers a batch's epoch. One that the partition never had is damage, and must not outrank a sound log.
  const sound = ends.filter((end) => end.lastEpoch <= partition.leaderEpoch);
  const hasSoundChoice = sound.some((end) => end.lastEpoch >= 0 && trusted.includes(end.brokerId));
  const ranked = (hasSoundChoice ? sound : ends).toSorted(
    (a, b) => b.lastEpoch - a.lastEpoch || b.endOffset - a.endOffset || hasLost(a) - hasLost(b),
  );
  const best = ranked.find((end) => trusted.includes(end.brokerId));
  if (best === undefined) return ranked[0]?.brokerId;

  // A replica that fell out of sync, or lost some data, wins only if its log continues the best one.
  // A later epoch does not show that: it may be of a leader whose records were never committed.
  const continues = (end: LogEnd): boolean =>
    end.endOffset > best.endOffset && (end.lastEpoch === best.lastEpoch || best.lastEpoch < 0);
  return (ranked.find(continues) ?? best).brokerId;
}
