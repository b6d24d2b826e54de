import { isInternalTopic } from "@millrace/metadata";
import {
  CreatePartitions,
  type CreatePartitionsTopic,
  ErrorCode,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import { targetReplicas } from "../partitions/reassignment.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import { badAssignment } from "./assignment-checks.ts";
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
import { MutationLimit } from "./mutation-limit.ts";
import {
  MAX_PARTITIONS_PER_REQUEST,
  type NewPartitions,
  PartitionCreator,
  TOO_MANY_IN_REQUEST,
} from "./partition-creator.ts";

const FIRST_VERSION_WITH_THROTTLING = 3;

function growthProblem(
  { name, partitions }: TopicRecord,
  { count, manual }: NewPartitions,
): Outcome | undefined {
  if (isInternalTopic(name)) {
    return refuse(
      ErrorCode.INVALID_TOPIC_EXCEPTION,
      `${name} cannot grow: its keys would move to other partitions.`,
    );
  }
  if (count <= 0) {
    return refuse(
      ErrorCode.INVALID_PARTITIONS,
      `Topic '${name}' already has ${partitions.length} partition(s), so count must be higher.`,
    );
  }
  if (manual === undefined || manual.length === count) return undefined;
  return badAssignment(`${count} partition(s) are added, but the assignment has ${manual.length}.`);
}

export const createPartitions = defineAdminApi(
  CreatePartitions,
  {
    versions: CreatePartitions.versions,
    access: { operation: Operation.ALTER, resource: ResourceType.TOPIC },
  },
  ({ topics, validateOnly }, context, version) =>
    context.change((state) => {
      const limit = new MutationLimit(state, context, version >= FIRST_VERSION_WITH_THROTTLING);
      const creator = new PartitionCreator(state);
      let allowance = MAX_PARTITIONS_PER_REQUEST;

      const grow = ({ name, count, assignments }: CreatePartitionsTopic): Outcome => {
        if (!context.caller.may(Operation.ALTER, ResourceType.TOPIC, name)) return TOPIC_DENIED;
        const topic = state.topics.get(name);
        if (topic === undefined) return UNKNOWN_TOPIC;
        const [first] = topic.partitions;
        const added = {
          count: count - topic.partitions.length,
          replicationFactor: first === undefined ? 1 : targetReplicas(first).length,
          manual: assignments?.map(({ brokerIds }) => brokerIds),
        };
        if (added.count > allowance) return TOO_MANY_IN_REQUEST;
        const problem = growthProblem(topic, added) ?? creator.problem(added, topic.partitions);
        if (problem !== undefined) return problem;
        allowance -= added.count;
        if (validateOnly) return SUCCESS;
        const throttled = limit.charge(added.count);
        if (throttled !== undefined) return throttled;

        creator.add(topic, added);
        context.audit("CreatePartitions", { topic: name, count });
        return SUCCESS;
      };
      const results = distinctBy(topics, ({ name }) => name).map(({ item, isRepeated }) => ({
        name: item.name,
        ...(isRepeated ? REPEATED_TOPIC : grow(item)),
      }));
      return { results, throttleTimeMs: limit.throttleTimeMs };
    }),
);
