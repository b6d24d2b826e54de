import { type BrokerId, defaultMinIsr, NOBODY } from "@millrace/metadata";
import type { CopiedPartition } from "../image/metadata-copy.ts";
import type { StoredPartition } from "../layout/topics.ts";

/** A broker that was found with a log of the partition. */
export interface FoundReplica {
  readonly brokerId: BrokerId;
  readonly lastEpoch: number | undefined;
}

export interface BrokerFacts {
  /** A log that it did not list may be there all the same. */
  mayHoldUnlisted(id: BrokerId): boolean;
  /** It saw no metadata that the copy lacks. */
  isCovered(id: BrokerId): boolean;
  /** It saw changes that the copy lacks, which may have given it a replica. */
  sawMore(id: BrokerId): boolean;
  /** It followed a controller of the restored store, and so left the history that the others share. */
  hasForked(id: BrokerId): boolean;
  isGivenUp(id: BrokerId): boolean;
}

type Ids = readonly BrokerId[];

function firstOf(...choices: Ids[]): Ids {
  return choices.find((ids) => ids.length > 0) ?? [];
}

/**
 * Gives the replicas to keep, and those that go once the partition has a leader. A log that the copy does not assign
 * goes only if the copy is new enough to show that, so that a recovery never lowers a replication factor.
 */
function assign(
  copied: CopiedPartition,
  found: Ids,
  mayHold: (id: BrokerId) => boolean,
  facts: BrokerFacts,
): [Ids, Ids] {
  const target = copied.replicas.filter((id) => !copied.removing.includes(id));
  const leaving = copied.removing.filter(mayHold);
  const unassigned = found.filter((id) => !copied.replicas.includes(id));
  // Where an assigned broker has no log and an unassigned one has, the replica has moved since the copy.
  const kept = target.map((id) => (mayHold(id) ? id : (unassigned.shift() ?? id)));
  const added = unassigned.filter(facts.sawMore);
  return [
    [...kept, ...added],
    [...leaving, ...unassigned.filter((id) => !added.includes(id))],
  ];
}

/** The partition with no leader and no ISR, so that the controller compares the logs of its `lastKnown`. */
export function mergePartition(
  index: number,
  copied: CopiedPartition,
  holders: readonly FoundReplica[],
  facts: BrokerFacts,
  epochJump: number,
): StoredPartition {
  const found = holders.map(({ brokerId }) => brokerId);
  const mayHold = (id: BrokerId): boolean => found.includes(id) || facts.mayHoldUnlisted(id);
  const [target, removing] = assign(copied, found, mayHold, facts);
  const replicas = [...target, ...removing];

  // Only the log itself can show that the copy is still right about a replica that it does not trust.
  const isUnchanged = (id: BrokerId): boolean => {
    const lastEpoch = holders.find(({ brokerId }) => brokerId === id)?.lastEpoch;
    return facts.isCovered(id) && lastEpoch !== undefined && lastEpoch < copied.leaderEpoch;
  };
  const wasComplete = [...copied.isr, ...copied.eligible];
  const wasTrusted = [...wasComplete, ...copied.lastKnown];
  const present = replicas.filter((id) => mayHold(id) && !facts.isGivenUp(id));
  const hasWholeLog = present.some((id) => wasComplete.includes(id) && !facts.hasForked(id));
  const forked = hasWholeLog ? present.filter(facts.hasForked) : [];
  const unforked = present.filter((id) => !forked.includes(id));
  const lastKnown = firstOf(
    unforked.filter((id) => wasTrusted.includes(id) || !isUnchanged(id)),
    // No log that could be whole is left, so the partition stays offline until an unclean election.
    replicas.filter((id) => wasTrusted.includes(id)),
    replicas,
  );
  const missing = copied.missing.filter(
    ({ brokerId }) => replicas.includes(brokerId) && isUnchanged(brokerId),
  );
  const adding = copied.adding.filter((id) => replicas.includes(id));
  const leaderEpoch =
    Math.max(copied.leaderEpoch, ...holders.map(({ lastEpoch = 0 }) => lastEpoch)) + epochJump;
  return {
    index,
    replicas,
    adding: adding.length < replicas.length ? adding : [],
    removing,
    leader: NOBODY,
    leaderEpoch,
    partitionEpoch: copied.partitionEpoch + epochJump,
    isr: [],
    eligible: [],
    lastKnown,
    offline: [],
    coordinator: NOBODY,
    minIsr: defaultMinIsr(target.length),
    lostData: [...new Set([...forked, ...missing.map(({ brokerId }) => brokerId)])],
    missing,
    // An unclean election may have been lost with the store, so whatever a follower drops now is set aside.
    uncleanEpoch: leaderEpoch,
  };
}

/** It stays offline, since an empty log would serve its offsets again from zero. */
export function withoutData(partition: StoredPartition): StoredPartition {
  const { replicas } = partition;
  const missing = replicas.map((brokerId) => ({ brokerId, cause: "absent", lastWholeEpoch: -1 }));
  return { ...partition, lostData: replicas, missing };
}
