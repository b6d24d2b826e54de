import { isInternalTopic } from "@millrace/metadata";
import {
  CreatePartitions,
  type CreatePartitionsTopic,
  ErrorCode,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import type { ClusterState, TopicRecord } from "../cluster/cluster-state.ts";
import { rulebook } from "../cluster/defaults.ts";
import type { Ids } from "../partitions/ids.ts";
import { newPartition } from "../partitions/partition.ts";
import { targetReplicas } from "../partitions/reassignment.ts";
import type { Placer } from "../placement/placer.ts";
import {
  badAssignment,
  clusterLimitProblem,
  factorProblem,
  MAX_PARTITIONS_PER_REQUEST,
  manualProblem,
  placerFor,
  TOO_MANY_IN_REQUEST,
  znodeProblem,
} from "./assignments.ts";
import {
  defineAdminApi,
  distinctBy,
  type Outcome,
  REPEATED_TOPIC,
  refuse,
  SUCCESS,
  TOPIC_DENIED,
  UNKNOWN_TOPIC,
} from "./context.ts";

function growthProblem(
  state: ClusterState,
  topic: TopicRecord,
  count: number,
  factor: number,
  manual?: readonly Ids[],
): Outcome | undefined {
  const { name, partitions } = topic;
  const added = count - partitions.length;
  if (isInternalTopic(name)) {
    return refuse(
      ErrorCode.INVALID_TOPIC_EXCEPTION,
      `${name} cannot grow: its keys would move to other partitions.`,
    );
  }
  if (added <= 0) {
    return refuse(
      ErrorCode.INVALID_PARTITIONS,
      `Topic '${name}' already has ${partitions.length} partition(s), so count must be higher.`,
    );
  }
  if (manual !== undefined && manual.length !== added) {
    return badAssignment(`${added} partition(s) are added, but the assignment has ${manual.length}.`);
  }
  const sites = state.roster.sites();
  const replicaCount = partitions.reduce((sum, { replicas }) => sum + replicas.length, added * factor);
  return (
    (manual ? manualProblem(manual, factor, sites) : factorProblem(factor, sites)) ??
    clusterLimitProblem(state, added) ??
    znodeProblem(count, replicaCount, sites)
  );
}

export const createPartitions = defineAdminApi(
  CreatePartitions,
  {
    versions: CreatePartitions.versions,
    access: { operation: Operation.ALTER, resource: ResourceType.TOPIC },
  },
  ({ topics, validateOnly }, context) =>
    context.change((state) => {
      let placer: Placer | undefined;
      let allowance = MAX_PARTITIONS_PER_REQUEST;

      const grow = ({ name, count, assignments }: CreatePartitionsTopic): Outcome => {
        if (!context.caller.may(Operation.ALTER, ResourceType.TOPIC, name)) return TOPIC_DENIED;
        const topic = state.topics.get(name);
        if (topic === undefined) return UNKNOWN_TOPIC;
        const siblings = topic.partitions.map(targetReplicas);
        const added = count - siblings.length;
        if (added > allowance) return TOO_MANY_IN_REQUEST;
        const factor = siblings[0]?.length ?? 1;
        const manual = assignments?.map(({ brokerIds }) => brokerIds);
        const problem = growthProblem(state, topic, count, factor, manual);
        if (problem !== undefined) return problem;
        allowance -= added;
        if (validateOnly) return SUCCESS;

        placer ??= placerFor(state, state.roster.sites());
        const rules = rulebook(state)(name);
        for (const replicas of manual ?? placer.place(added, factor, siblings)) {
          state.putPartition(topic, newPartition(topic.partitions.length, replicas, rules));
        }
        context.audit("CreatePartitions", { topic: name, count });
        return SUCCESS;
      };
      const results = distinctBy(topics, ({ name }) => name).map(({ item, isRepeated }) => ({
        name: item.name,
        ...(isRepeated ? REPEATED_TOPIC : grow(item)),
      }));
      return { results };
    }),
);
