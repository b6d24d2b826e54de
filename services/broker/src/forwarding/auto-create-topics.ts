import { isInternalTopic, topicNameProblem } from "@millrace/metadata";
import {
  CLUSTER_NAME,
  CreateTopics,
  ErrorCode,
  isRetriable,
  Operation,
  ResourceType,
} from "@millrace/protocol";
import type { ForwardingContext } from "./context.ts";
import { callController } from "./to-controller.ts";

const CREATE_TOPICS_VERSION = 7;
const TIMEOUT_MS = 3000;
/** The rest are created when the client asks again. */
const MAX_TOPICS_AT_ONCE = 1000;

export function isCreatable({ broker }: ForwardingContext, name: string): boolean {
  return !broker.image.topics.has(name) && !isInternalTopic(name) && topicNameProblem(name) === undefined;
}

/** Creates topics with the cluster's defaults, and gives the error to report for each one that is still missing. */
export async function autoCreate(
  context: ForwardingContext,
  names: readonly string[],
): Promise<Map<string, number>> {
  const { broker, caller } = context;
  const mayCreateAny = caller.mayWithoutAudit(Operation.CREATE, ResourceType.CLUSTER, CLUSTER_NAME);
  const errors = new Map<string, number>();
  const topics = [];
  for (const name of names) {
    const isAllowed = mayCreateAny || caller.may(Operation.CREATE, ResourceType.TOPIC, name);
    errors.set(name, isAllowed ? ErrorCode.LEADER_NOT_AVAILABLE : ErrorCode.TOPIC_AUTHORIZATION_FAILED);
    if (isAllowed && topics.length < MAX_TOPICS_AT_ONCE)
      topics.push({ name, numPartitions: -1, replicationFactor: -1 });
  }
  // With no controller, waiting would hold up the metadata of the topics that do exist.
  if (topics.length === 0 || !broker.link.isCurrent || broker.link.zooKeeper.problem !== undefined)
    return errors;

  const request = { topics, timeoutMs: TIMEOUT_MS };
  const response = await callController(context, CreateTopics, CREATE_TOPICS_VERSION, request, TIMEOUT_MS);
  for (const { name, errorCode } of typeof response === "number" ? [] : response.topics) {
    const willExist = errorCode === ErrorCode.NONE || errorCode === ErrorCode.TOPIC_ALREADY_EXISTS;
    if (!willExist && !isRetriable(errorCode)) errors.set(name, errorCode);
  }
  return errors;
}
