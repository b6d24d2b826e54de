/** The checks that creating, growing and reassigning a topic share. */
import { isInternalTopic } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { MAX_ZNODE_BYTES } from "@millrace/zookeeper";
import type { ClusterState } from "../cluster/cluster-state.ts";
import { hasRepeats, type Ids } from "../partitions/ids.ts";
import { targetReplicas } from "../partitions/reassignment.ts";
import type { Site } from "../placement/load.ts";
import { Placer } from "../placement/placer.ts";
import { type Outcome, refuse } from "./context.ts";

/** As in Kafka. */
export const MAX_PARTITIONS_PER_REQUEST = 10_000;

export const TOO_MANY_IN_REQUEST = refuse(
  ErrorCode.POLICY_VIOLATION,
  `One request may create at most ${MAX_PARTITIONS_PER_REQUEST} partitions.`,
);

/** A placer that weighs users' topics only: the internal ones have many partitions and little data. */
export function placerFor(state: ClusterState, sites: readonly Site[]): Placer {
  const topics = [...state.topics.values()].filter(({ name }) => !isInternalTopic(name));
  return new Placer(
    sites,
    topics.flatMap(({ partitions }) => partitions.map(targetReplicas)),
  );
}

export function badAssignment(message: string): Outcome {
  return refuse(ErrorCode.INVALID_REPLICA_ASSIGNMENT, message);
}

export function replicasProblem(replicas: Ids, sites: readonly Site[]): Outcome | undefined {
  if (replicas.length === 0) return badAssignment("A partition needs at least one replica.");
  const stranger = replicas.find((id) => !sites.some((site) => site.id === id));
  if (stranger !== undefined)
    return badAssignment(`The assignment names broker ${stranger}, which is not in the cluster.`);
  return hasRepeats(replicas)
    ? badAssignment("The assignment names one broker twice for a partition.")
    : undefined;
}

/** For new partitions whose replicas the client chose. */
export function manualProblem(
  lists: readonly Ids[],
  replicationFactor: number,
  sites: readonly Site[],
): Outcome | undefined {
  for (const replicas of lists) {
    const problem = replicasProblem(replicas, sites);
    if (problem !== undefined) return problem;
    if (replicas.length !== replicationFactor) {
      return badAssignment(
        `Every partition must have ${replicationFactor} replicas, and one has ${replicas.length}.`,
      );
    }
    if (!sites.some(({ id, isLive }) => isLive && replicas.includes(id))) {
      return badAssignment(`None of the brokers ${replicas.join(", ")} is live.`);
    }
  }
  return undefined;
}

export function factorProblem(replicationFactor: number, sites: readonly Site[]): Outcome | undefined {
  const { INVALID_REPLICATION_FACTOR } = ErrorCode;
  if (!sites.some((site) => site.isLive)) return refuse(INVALID_REPLICATION_FACTOR, "No broker is live.");
  if (replicationFactor <= sites.length) return undefined;
  return refuse(
    INVALID_REPLICATION_FACTOR,
    `Replication factor ${replicationFactor} is more than the ${sites.length} broker(s) in the cluster.`,
  );
}

export function clusterLimitProblem(state: ClusterState, added: number): Outcome | undefined {
  const limit = state.settings["cluster.max.partitions"];
  if (state.userPartitionCount + added <= limit) return undefined;
  return refuse(
    ErrorCode.POLICY_VIOLATION,
    `The cluster may have at most ${limit} partitions (cluster.max.partitions).`,
  );
}

/** A topic's assignment must fit one znode even when every replica is also listed as being added and removed. */
export function znodeProblem(
  partitionCount: number,
  replicaCount: number,
  sites: readonly Site[],
): Outcome | undefined {
  const idBytes = String(sites.at(-1)?.id).length + 1;
  const entryBytes = `"${partitionCount}":[]`.length;
  if (3 * (partitionCount * entryBytes + replicaCount * idBytes) <= MAX_ZNODE_BYTES) return undefined;
  return refuse(
    ErrorCode.POLICY_VIOLATION,
    `${partitionCount} partitions with ${replicaCount} replicas in all are too many for one topic's node in ZooKeeper.`,
  );
}
