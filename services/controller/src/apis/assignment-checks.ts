/** The checks of a replica assignment, for both new and reassigned partitions. */
import { ErrorCode } from "@millrace/protocol";
import { MAX_ZNODE_BYTES } from "@millrace/zookeeper";
import { type BrokerIds, hasRepeats } from "../partitions/broker-ids.ts";
import type { UsableBroker } from "../placement/load.ts";
import { type Outcome, refuse } from "./context.ts";

export function badAssignment(message: string): Outcome {
  return refuse(ErrorCode.INVALID_REPLICA_ASSIGNMENT, message);
}

export function replicasProblem(replicas: BrokerIds, brokers: readonly UsableBroker[]): Outcome | undefined {
  if (replicas.length === 0) return badAssignment("A partition needs at least one replica.");
  const unknownId = replicas.find((id) => !brokers.some((broker) => broker.id === id));
  if (unknownId !== undefined)
    return badAssignment(`The assignment names broker ${unknownId}, which is not in the cluster.`);
  return hasRepeats(replicas)
    ? badAssignment("The assignment names one broker twice for a partition.")
    : undefined;
}

/** A topic's assignment must fit one znode even when every replica is also listed as being added and removed. */
export function znodeProblem(
  partitionCount: number,
  replicaCount: number,
  brokers: readonly UsableBroker[],
): Outcome | undefined {
  const idBytes = String(brokers.at(-1)?.id).length + 1;
  const entryBytes = `"${partitionCount}":[]`.length;
  if (3 * (partitionCount * entryBytes + replicaCount * idBytes) <= MAX_ZNODE_BYTES) return undefined;
  return refuse(
    ErrorCode.POLICY_VIOLATION,
    `${partitionCount} partitions with ${replicaCount} replicas in all are too many for one topic's node in ZooKeeper.`,
  );
}
