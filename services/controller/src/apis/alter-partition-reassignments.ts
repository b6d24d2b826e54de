import {
  AlterPartitionReassignments,
  ErrorCode,
  errorResponse,
  Operation,
  type ReassignablePartition,
  type ReassignableTopic,
  ResourceType,
} from "@millrace/protocol";
import type { ClusterState } from "../cluster/cluster-state.ts";
import { rulebook } from "../cluster/defaults.ts";
import { updatePartition } from "../cluster/update.ts";
import type { Partition, Rules } from "../partitions/partition.ts";
import { cancelReassignment, isReassigning, startReassignment } from "../partitions/reassignment.ts";
import { badAssignment, replicasProblem, znodeProblem } from "./assignments.ts";
import {
  type AdminContext,
  defineAdminApi,
  type Outcome,
  refuse,
  SUCCESS,
  UNKNOWN_PARTITION,
} from "./context.ts";

function cancel(partition: Partition, rules: Rules): Partition | Outcome {
  if (!isReassigning(partition))
    return refuse(ErrorCode.NO_REASSIGNMENT_IN_PROGRESS, "The partition is not being reassigned.");
  return (
    cancelReassignment(partition, rules) ??
    badAssignment(
      "Cancelling would lose records: only the new replicas are in sync. Wait for an old one to catch up.",
    )
  );
}

function reassignTopic(
  state: ClusterState,
  { name, partitions }: ReassignableTopic,
  context: AdminContext,
  replicaCounts: Map<string, number>,
): Outcome[] {
  const topic = state.topics.get(name);
  if (topic === undefined) return partitions.map(() => UNKNOWN_PARTITION);
  const sites = state.roster.sites();
  const rules = rulebook(state)(name);
  // A request may name a topic many times, and counting its replicas takes long.
  let replicaCount =
    replicaCounts.get(name) ?? topic.partitions.reduce((sum, { replicas }) => sum + replicas.length, 0);

  const reassign = ({ partitionIndex, replicas }: ReassignablePartition): Outcome => {
    const partition = topic.partitions[partitionIndex];
    if (partition === undefined) return UNKNOWN_PARTITION;
    const next =
      replicas === null
        ? cancel(partition, rules)
        : (replicasProblem(replicas, sites) ?? startReassignment(partition, replicas));
    if ("errorCode" in next) return next;
    const growth = next.replicas.length - partition.replicas.length;
    const problem =
      growth > 0 ? znodeProblem(topic.partitions.length, replicaCount + growth, sites) : undefined;
    if (problem !== undefined) return problem;
    replicaCount += growth;
    updatePartition(state, topic, next, rules);
    return SUCCESS;
  };
  const outcomes = partitions.map(reassign);
  replicaCounts.set(name, replicaCount);
  const accepted = partitions.filter((_, at) => outcomes[at] === SUCCESS);
  if (accepted.length > 0)
    context.audit("AlterPartitionReassignments", { topic: name, partitions: accepted });
  return outcomes;
}

export const alterPartitionReassignments = defineAdminApi(
  AlterPartitionReassignments,
  {
    versions: AlterPartitionReassignments.versions,
    access: { operation: Operation.ALTER, resource: ResourceType.CLUSTER },
  },
  (request, context) => {
    if (!context.caller.mayOnCluster(Operation.ALTER)) {
      return errorResponse(AlterPartitionReassignments, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    }
    const replicaCounts = new Map<string, number>();
    return context.change((state) => ({
      ...SUCCESS,
      responses: request.topics.map((topic) => ({
        name: topic.name,
        partitions: reassignTopic(state, topic, context, replicaCounts).map((outcome, at) => ({
          partitionIndex: topic.partitions[at]?.partitionIndex,
          ...outcome,
        })),
      })),
    }));
  },
);
