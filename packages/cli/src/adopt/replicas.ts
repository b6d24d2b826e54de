/** Compares a broker's partition folders with the replicas that the cluster gives it. */
import { groupBy, nameList } from "@millrace/runtime";
import type { FoundFolder, LogDirSurvey } from "@millrace/storage";
import type { StoredCluster, StoredPartition, StoredTopic } from "@millrace/zookeeper";
import { partitionName } from "../admin/output/format.ts";

export interface Assignment {
  readonly topic: StoredTopic;
  readonly partition: StoredPartition;
}

export class BrokerReplicas {
  readonly brokerId: number;
  /** By folder name. */
  readonly assigned = new Map<string, Assignment>();
  /** The folders that have a partition's plain name. */
  readonly logs: readonly FoundFolder[];
  readonly futures: readonly FoundFolder[];

  constructor(cluster: StoredCluster, brokerId: number, dirs: readonly LogDirSurvey[]) {
    this.brokerId = brokerId;
    for (const topic of cluster.topics) {
      for (const partition of topic.partitions.filter(({ replicas }) => replicas.includes(brokerId)))
        this.assigned.set(`${topic.name}-${partition.index}`, { topic, partition });
    }
    const folders = dirs.flatMap((dir) => dir.folders);
    this.logs = folders.filter(({ tag }) => tag === undefined);
    this.futures = folders.filter(({ tag }) => tag === "future");
  }

  assignmentOf(folder: Pick<FoundFolder, "topic" | "partition">): Assignment | undefined {
    return this.assigned.get(partitionName(folder));
  }

  /** What blocks a move in either direction. */
  *blockers(): Generator<string> {
    const byName = groupBy(this.logs, partitionName);
    const twice = [...byName.values()].filter((copies) => copies.length > 1).flat();
    if (twice.length > 0)
      yield `A partition is in two log folders: ${pathList(twice)}. Move the shorter copy out of log.dirs.`;
    const absent = [...this.assigned].flatMap(([name, { partition }]) => {
      const { isr, eligible, lastKnown, leaderEpoch } = partition;
      const trusted = [...isr, ...eligible, ...lastKnown];
      // At epoch 0 it may never have had a leader.
      return leaderEpoch > 0 && trusted.join() === String(this.brokerId) && !byName.has(name) ? name : [];
    });
    if (absent.length > 0) {
      yield `Broker ${this.brokerId} was the last in-sync replica of ${nameList(absent)}, and has no folder for it. Mount the disk that has it, or add that to log.dirs. If it is gone for good, make an empty folder of that name.`;
    }
  }
}

export function pathList(folders: readonly FoundFolder[]): string {
  return nameList(folders.map(({ path }) => path));
}
