import {
  AlterPartitionReassignments,
  ErrorCode,
  Operation,
  type ReassignablePartition,
  type ReassignableTopic,
} from "@millrace/protocol";
import type { Partition, PartitionPolicy } from "../partitions/partition.ts";
import { cancelReassignment, isReassigning, startReassignment } from "../partitions/reassignment.ts";
import { policyLookup } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { updatePartition } from "../topics/update-partitions.ts";
import { badAssignment, replicasProblem, znodeProblem } from "./assignment-checks.ts";
import {
  type AdminContext,
  defineClusterApi,
  type Outcome,
  refuse,
  SUCCESS,
  UNKNOWN_PARTITION,
} from "./context.ts";

function cancel(partition: Partition, policy: PartitionPolicy): Partition | Outcome {
  if (!isReassigning(partition))
    return refuse(ErrorCode.NO_REASSIGNMENT_IN_PROGRESS, "The partition is not being reassigned.");
  return (
    cancelReassignment(partition, policy) ??
    badAssignment(
      "Cancelling would lose records: only the new replicas are in sync. Wait for an old one to catch up.",
    )
  );
}

function replicationFactorProblem(partition: Partition, target: readonly number[]): Outcome | undefined {
  const current = partition.replicas.length - partition.removing.length;
  if (target.length === current) return undefined;
  const message = `The replication factor would change from ${current} to ${target.length}, which the request does not allow.`;
  return refuse(ErrorCode.INVALID_REPLICATION_FACTOR, message);
}

function reassignTopic(
  state: ClusterState,
  { name, partitions }: ReassignableTopic,
  context: AdminContext,
  replicaCounts: Map<string, number>,
  allowsFactorChange: boolean,
): Outcome[] {
  const topic = state.topics.get(name);
  if (topic === undefined) return partitions.map(() => UNKNOWN_PARTITION);
  const brokers = state.members.usableBrokers();
  const policy = policyLookup(state)(name);
  // A request may name a topic many times, and counting its replicas takes long.
  let replicaCount =
    replicaCounts.get(name) ?? topic.partitions.reduce((sum, { replicas }) => sum + replicas.length, 0);

  const reassign = ({ partitionIndex, replicas }: ReassignablePartition): Outcome => {
    const partition = topic.partitions[partitionIndex];
    if (partition === undefined) return UNKNOWN_PARTITION;
    const next =
      replicas === null
        ? cancel(partition, policy)
        : (replicasProblem(replicas, brokers) ??
          (allowsFactorChange ? undefined : replicationFactorProblem(partition, replicas)) ??
          startReassignment(partition, replicas));
    if ("errorCode" in next) return next;
    const growth = next.replicas.length - partition.replicas.length;
    const problem =
      growth > 0 ? znodeProblem(topic.partitions.length, replicaCount + growth, brokers) : undefined;
    if (problem !== undefined) return problem;
    replicaCount += growth;
    updatePartition(state, topic, next, policy);
    return SUCCESS;
  };
  const outcomes = partitions.map(reassign);
  replicaCounts.set(name, replicaCount);
  const accepted = partitions.filter((_, at) => outcomes[at] === SUCCESS);
  if (accepted.length > 0)
    context.audit("AlterPartitionReassignments", { topic: name, partitions: accepted });
  return outcomes;
}

export const alterPartitionReassignments = defineClusterApi(
  AlterPartitionReassignments,
  Operation.ALTER,
  (request, context) => {
    const { allowReplicationFactorChange } = request;
    const replicaCounts = new Map<string, number>();
    return context.change((state) => ({
      ...SUCCESS,
      allowReplicationFactorChange,
      responses: request.topics.map((topic) => ({
        name: topic.name,
        partitions: reassignTopic(state, topic, context, replicaCounts, allowReplicationFactorChange).map(
          (outcome, at) => ({
            partitionIndex: topic.partitions[at]?.partitionIndex,
            ...outcome,
          }),
        ),
      })),
    }));
  },
);
