import { isInternalTopic } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { BrokerIds } from "../partitions/broker-ids.ts";
import type { Partition } from "../partitions/partition.ts";
import { targetReplicas } from "../partitions/reassignment.ts";
import type { UsableBroker } from "../placement/load.ts";
import { ReplicaPlacer } from "../placement/replica-placer.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { addPartitions } from "../topics/update-partitions.ts";
import { badAssignment, replicasProblem, znodeProblem } from "./assignment-checks.ts";
import { type Outcome, refuse } from "./context.ts";

/** As in Kafka. */
export const MAX_PARTITIONS_PER_REQUEST = 10_000;

export const TOO_MANY_IN_REQUEST = refuse(
  ErrorCode.POLICY_VIOLATION,
  `One request may create at most ${MAX_PARTITIONS_PER_REQUEST} partitions.`,
);

export interface NewPartitions {
  readonly count: number;
  readonly replicationFactor: number;
  /** Set when the client chose the replicas. */
  readonly manual?: readonly BrokerIds[] | undefined;
}

/** Checks, places and adds the new partitions of one CreateTopics or CreatePartitions request. */
export class PartitionCreator {
  readonly #state: ClusterState;
  readonly #brokers: readonly UsableBroker[];
  #placer: ReplicaPlacer | undefined;

  constructor(state: ClusterState) {
    this.#state = state;
    this.#brokers = state.members.usableBrokers();
  }

  /** Why these cannot be added to a topic that has the `existing` partitions, if they cannot. */
  problem(added: NewPartitions, existing: readonly Partition[] = []): Outcome | undefined {
    const { count, replicationFactor: factor, manual } = added;
    const replicaCount = existing.reduce((sum, { replicas }) => sum + replicas.length, count * factor);
    return (
      (manual ? manualProblem(manual, factor, this.#brokers) : factorProblem(factor, this.#brokers)) ??
      clusterLimitProblem(this.#state, count) ??
      znodeProblem(existing.length + count, replicaCount, this.#brokers)
    );
  }

  add(topic: TopicRecord, { count, replicationFactor, manual }: NewPartitions): void {
    this.#placer ??= new ReplicaPlacer(this.#brokers, userAssignments(this.#state));
    const existing = topic.partitions.map(targetReplicas);
    addPartitions(this.#state, topic, manual ?? this.#placer.place(count, replicationFactor, existing));
  }
}

/** Placement weighs users' topics only: the internal ones have many partitions and little data. */
function userAssignments(state: ClusterState): BrokerIds[] {
  const topics = [...state.topics.values()].filter(({ name }) => !isInternalTopic(name));
  return topics.flatMap(({ partitions }) => partitions.map(targetReplicas));
}

function manualProblem(
  lists: readonly BrokerIds[],
  replicationFactor: number,
  brokers: readonly UsableBroker[],
): Outcome | undefined {
  for (const replicas of lists) {
    const problem = replicasProblem(replicas, brokers);
    if (problem !== undefined) return problem;
    if (replicas.length !== replicationFactor) {
      return badAssignment(
        `Every partition must have ${replicationFactor} replicas, and one has ${replicas.length}.`,
      );
    }
    if (!brokers.some(({ id, isLive }) => isLive && replicas.includes(id))) {
      return badAssignment(`None of the brokers ${replicas.join(", ")} is live.`);
    }
  }
  return undefined;
}

function factorProblem(replicationFactor: number, brokers: readonly UsableBroker[]): Outcome | undefined {
  const { INVALID_REPLICATION_FACTOR } = ErrorCode;
  if (!brokers.some(({ isLive }) => isLive)) return refuse(INVALID_REPLICATION_FACTOR, "No broker is live.");
  if (replicationFactor <= brokers.length) return undefined;
  return refuse(
    INVALID_REPLICATION_FACTOR,
    `Replication factor ${replicationFactor} is more than the ${brokers.length} broker(s) in the cluster.`,
  );
}

function clusterLimitProblem(state: ClusterState, added: number): Outcome | undefined {
  const limit = state.settings["cluster.max.partitions"];
  if (state.userPartitionCount + added <= limit) return undefined;
  return refuse(
    ErrorCode.POLICY_VIOLATION,
    `The cluster may have at most ${limit} partitions (cluster.max.partitions).`,
  );
}
