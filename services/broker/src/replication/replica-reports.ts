import type { DescribeLogEndsRequest, DescribeLogEndsResponse, Hello, LogEnd } from "@millrace/rpc";
import type { HeldReplica } from "@millrace/storage";
import { toReplicaSets } from "./fault-reporter.ts";
import type { ReplicaManager } from "./replica-manager.ts";

/** What the broker tells a controller about its logs when it connects. */
export function reportReplicas(
  replicas: ReplicaManager,
): Omit<Hello, "role" | "id" | "epoch" | "entityTypes" | "features"> {
  const { store } = replicas;
  const held = store.list();
  const inState = (wanted: HeldReplica["state"]): HeldReplica[] =>
    held.filter(({ state }) => state === wanted);
  // The store cannot list what lies in a folder that it has never read.
  const unread = [...replicas.all()].filter(({ isOffline }) => isOffline).map(({ id }) => id);
  const inventory = store.inventory();
  return {
    restartedUncleanly: replicas.hasUnreportedCrash,
    intact: toReplicaSets(inState("intact")),
    damaged: toReplicaSets([...inState("damaged"), ...store.listSetAside()]),
    offline: toReplicaSets([...inState("offline"), ...unread]),
    logDirs: inventory.map(({ directoryId, brokerEpochs, logs }) => ({
      directoryId,
      brokerEpochs,
      replicas: toReplicaSets(logs),
    })),
    truncated: toReplicaSets(inventory.flatMap(({ truncated }) => truncated)),
    vanished: inventory.flatMap(({ vanished }) => vanished),
  };
}

/** The controller asks for these to find the longest log, when it has no in-sync replica to elect. */
export function describeLogEnds(
  { store, brokerEpoch }: ReplicaManager,
  { replicas }: DescribeLogEndsRequest,
): DescribeLogEndsResponse {
  const ends = replicas.flatMap(({ topicId, partitions }) =>
    partitions.flatMap((partition): LogEnd[] => {
      const log = store.get(topicId, partition);
      // It may lie whole in the folder that cannot be read. With no answer, the controller waits.
      if (log === undefined && store.hasOfflineFolder) return [];
      // Followers take on their leader's start, so a log that lost its own ranks below any other with records.
      const lastEpoch = log === undefined || log.lostStartOffset !== undefined ? -1 : log.lastEpoch;
      // A bad batch in the middle does not shorten a log: what follows it may exist nowhere else.
      return [{ topicId, partition, lastEpoch, endOffset: log?.endOffset ?? -1 }];
    }),
  );
  return { brokerEpoch, ends };
}
