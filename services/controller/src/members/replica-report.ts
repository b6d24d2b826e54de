/** Acts on what a broker's Hello says about its disks. */
import {
  type BrokerId,
  describeMissingData,
  isDataMissing,
  type MissingCause,
  type ReplicaSet,
} from "@millrace/metadata";
import type { Hello, LogDirHistory } from "@millrace/rpc";
import type { Admission } from "@millrace/zookeeper";
import {
  bringOnline,
  markDataLost,
  markMaybeIncomplete,
  markMissing,
  restoreMissing,
  takeOffline,
} from "../partitions/isr.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { updatePartitions } from "../topics/update-partitions.ts";

export type ReplicaReport = Omit<Hello, "role" | "id" | "epoch">;

const MAX_NAMED_PARTITIONS = 10;

export function replicaLookup(sets: readonly ReplicaSet[]): (topicId: string, partition: number) => boolean {
  const byTopic = new Map<string, Set<number>>();
  for (const { topicId, partitions } of sets) {
    const indexes = byTopic.get(topicId) ?? new Set<number>();
    for (const index of partitions) indexes.add(index);
    byTopic.set(topicId, indexes);
  }
  return (topicId, partition) => byTopic.get(topicId)?.has(partition) ?? false;
}

export function logDirEpochsOf({ logDirs }: ReplicaReport): Admission["logDirEpochs"] {
  if (logDirs.length === 0) return undefined;
  return Object.fromEntries(logDirs.map((dir) => [dir.directoryId, dir.brokerEpochs.at(-1) ?? -1]));
}

/** Tells why a replica lacks records that were safely on disk, by comparing the hello with the last admission. */
function missingCauseLookup(
  report: ReplicaReport,
  previous: Admission | undefined,
): (topic: TopicRecord, index: number, lastWholeEpoch: number | undefined) => MissingCause | undefined {
  const isTruncated = replicaLookup(report.truncated);
  const isDamaged = replicaLookup(report.damaged);
  const vanished = new Set(report.vanished);
  const logDirs = report.logDirs.map((dir) => ({ ...dir, holds: replicaLookup(dir.replicas) }));
  const known = previous?.logDirEpochs;
  const isCurrent = ({ directoryId, brokerEpochs }: LogDirHistory): boolean => {
    const epoch = known?.[directoryId];
    return epoch === -1 || (epoch !== undefined && brokerEpochs.includes(epoch));
  };
  const hasSameDisks =
    known === undefined
      ? previous === undefined || logDirs.some(({ replicas }) => replicas.length > 0)
      : logDirs.filter(isCurrent).length >= Object.keys(known).length;
  // An operator may move a partition's folder to a disk that was added since.
  const isAdded = ({ brokerEpochs }: LogDirHistory): boolean => hasSameDisks && brokerEpochs.length <= 1;

  return ({ id, name }, index, lastWholeEpoch) => {
    if (logDirs.length === 0) return undefined;
    const dir = logDirs.find(({ holds }) => holds(id, index));
    // With nothing to show that it had records, a crash came before the folder was made or synced.
    if (dir === undefined)
      return lastWholeEpoch !== undefined || !hasSameDisks || vanished.has(`${name}-${index}`)
        ? "absent"
        : undefined;
    if (isTruncated(id, index)) return "truncated";
    if (lastWholeEpoch === undefined)
      return known === undefined || isCurrent(dir) || isAdded(dir) ? undefined : "old-copy";
    if (isDamaged(id, index)) return "truncated";
    return dir.brokerEpochs.includes(lastWholeEpoch) ? undefined : "old-copy";
  };
}

/** `previous` is the broker's last admitted incarnation. */
export function applyReplicaReport(
  state: ClusterState,
  brokerId: BrokerId,
  report: ReplicaReport,
  previous: Admission | undefined,
): void {
  const isIntact = replicaLookup(report.intact);
  const isDamaged = replicaLookup(report.damaged);
  const isOffline = replicaLookup(report.offline);
  const missingCauseOf = missingCauseLookup(report, previous);
  const blocked: string[] = [];
  updatePartitions(state, state.topics.values(), (partition, _policy, topic) => {
    const { index, replicas, missing } = partition;
    if (!replicas.includes(brokerId)) return partition;
    const marked = missing.find((each) => each.brokerId === brokerId);
    const cause = missingCauseOf(topic, index, marked?.lastWholeEpoch);
    let next = cause === undefined ? restoreMissing(partition, brokerId) : partition;
    if (isOffline(topic.id, index)) next = takeOffline(next, brokerId);
    else {
      next = bringOnline(next, brokerId);
      if (cause !== undefined || !isIntact(topic.id, index) || isDamaged(topic.id, index))
        next = markDataLost(next, brokerId);
      else if (report.restartedUncleanly) next = markMaybeIncomplete(next, brokerId);
    }
    if (cause === undefined) return next;

    const lastWholeEpoch = marked?.lastWholeEpoch ?? previous?.epoch ?? -1;
    // A replica that is being fetched again shows nothing of what first happened to it.
    const firstCause = marked?.lastWholeEpoch === -1 ? marked.cause : cause;
    next = markMissing(next, { brokerId, cause: firstCause, lastWholeEpoch });
    if (isDataMissing(next)) blocked.push(`${topic.name}-${index} (${describeMissingData(next)})`);
    return next;
  });
  if (blocked.length === 0) return;
  state.changes.logMessages.push({
    level: "warn",
    message:
      `The data of ${blocked.length} partitions is missing: ${blocked.slice(0, MAX_NAMED_PARTITIONS).join(", ")}. ` +
      "They have no leader until the broker returns with the data, or an unclean election accepts the loss.",
  });
}
