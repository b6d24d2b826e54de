import { isInternalTopic } from "@millrace/metadata";
import {
  CLUSTER_NAME,
  type DeletableTopicResult,
  type DeleteTopicState,
  DeleteTopics,
  ErrorCode,
  Operation,
  ResourceType,
  ZERO_UUID,
} from "@millrace/protocol";
import { clusterSetting } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";
import {
  type AdminContext,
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

const FIRST_VERSION_WITH_THROTTLING = 5;
const { DELETE, DESCRIBE } = Operation;
const { CLUSTER, TOPIC } = ResourceType;
const FIRST_VERSION_WITH_DELETION_DISABLED = 3;

/** As in Kafka, the right to delete on the cluster covers every topic. */
function may(operation: Operation, name: string, { caller }: AdminContext): boolean {
  return caller.mayWithoutAudit(DELETE, CLUSTER, CLUSTER_NAME) || caller.may(operation, TOPIC, name);
}

function remove(
  state: ClusterState,
  topic: TopicRecord,
  context: AdminContext,
  limit: MutationLimit,
): Outcome {
  if (!may(DELETE, topic.name, context)) return TOPIC_DENIED;
  if (isInternalTopic(topic.name))
    return refuse(ErrorCode.INVALID_REQUEST, `${topic.name} is internal, and cannot be deleted.`);
  const throttled = limit.charge(topic.partitions.length);
  if (throttled !== undefined) return throttled;
  state.deleteTopic(topic);
  context.audit("DeleteTopics", { topic: topic.name, topicId: topic.id });
  return SUCCESS;
}

function deleteOne(
  state: ClusterState,
  { name, topicId }: DeleteTopicState,
  context: AdminContext,
  limit: MutationLimit,
): Outcome & Partial<DeletableTopicResult> {
  if ((name === null) === (topicId === ZERO_UUID))
    return refuse(ErrorCode.INVALID_REQUEST, "Give either a topic's name or its id.");
  if (name !== null && !may(DESCRIBE, name, context)) return TOPIC_DENIED;
  const topic = name === null ? state.topicById(topicId) : state.topics.get(name);
  if (topic === undefined)
    return name === null ? refuse(ErrorCode.UNKNOWN_TOPIC_ID, "No topic has this id.") : UNKNOWN_TOPIC;

  const outcome = remove(state, topic, context, limit);
  if (outcome === SUCCESS) return { ...outcome, name: topic.name, topicId: topic.id };
  return context.caller.mayWithoutAudit(DESCRIBE, TOPIC, topic.name)
    ? { ...outcome, name: topic.name }
    : outcome;
}

/** A name and an id of one topic are a repeat, but only to a caller who may know that they belong together. */
function identityOf(
  state: ClusterState,
  { name, topicId }: DeleteTopicState,
  { caller }: AdminContext,
): string {
  const known = name === null ? state.topicById(topicId)?.name : undefined;
  return known !== undefined && caller.mayWithoutAudit(DESCRIBE, TOPIC, known)
    ? `${ZERO_UUID} ${known}`
    : `${topicId} ${name}`;
}

function refuseRepeat(
  state: ClusterState,
  { name, topicId }: DeleteTopicState,
  givenIds: ReadonlySet<string>,
): Outcome & Partial<DeletableTopicResult> {
  const id = name === null ? topicId : state.topics.get(name)?.id;
  return id !== undefined && givenIds.has(id) ? { ...REPEATED_TOPIC, topicId: id } : REPEATED_TOPIC;
}

export const deleteTopics = defineAdminApi(
  DeleteTopics,
  {
    versions: DeleteTopics.versions,
    access: [
      { operation: DELETE, resource: CLUSTER },
      { operation: DELETE, resource: TOPIC },
    ],
  },
  ({ topics, topicNames }, context, version) =>
    context.change((state) => {
      const wanted = [...topicNames.map((name) => ({ name, topicId: ZERO_UUID })), ...topics];
      if (!clusterSetting(state, "delete.topic.enable")) {
        const code =
          version < FIRST_VERSION_WITH_DELETION_DISABLED
            ? ErrorCode.INVALID_REQUEST
            : ErrorCode.TOPIC_DELETION_DISABLED;
        return {
          responses: wanted.map((item) => ({ ...item, ...refuse(code, "delete.topic.enable is false.") })),
        };
      }
      const limit = new MutationLimit(state, context, version >= FIRST_VERSION_WITH_THROTTLING);
      const givenIds = new Set(topics.map(({ topicId }) => topicId));
      const responses = distinctBy(wanted, (item) => identityOf(state, item, context)).map(
        ({ item, isRepeated }) => ({
          ...item,
          ...(isRepeated ? refuseRepeat(state, item, givenIds) : deleteOne(state, item, context, limit)),
        }),
      );
      return { responses, throttleTimeMs: limit.throttleTimeMs };
    }),
);
