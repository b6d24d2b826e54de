/** Takes in a backup's metadata, a part at a time. Every part may be sent again. */
import {
  DEFAULT_ENTITY,
  ENTITY_TYPES,
  type EntityConfig,
  FIRST_PRODUCER_ID_CONFIG,
  firstProducerIdOf,
  isInternalTopic,
  RESTORE_SOURCE_CONFIG,
  restoreSourceOf,
} from "@millrace/metadata";
import { ErrorCode, randomUuid } from "@millrace/protocol";
import type { RestoreMetadataRequest } from "@millrace/rpc";
import { errorMessage, type Random } from "@millrace/runtime";
import { planCreateAcls } from "@millrace/security";
import { checkCluster, decodeEntity, encodeEntity } from "@millrace/zookeeper";
import type { ClusterState } from "../state/cluster-state.ts";
import { updatePartitions } from "../topics/update-partitions.ts";
import { configLimitProblem } from "./config-limit.ts";
import { NOT_UPGRADED, type Outcome, refuse, SUCCESS } from "./context.ts";
import { aclLimitProblem } from "./create-acls.ts";
import { validateTopic } from "./create-topics.ts";
import { PartitionCreator } from "./partition-creator.ts";

const MAX_FIRST_PRODUCER_ID = 10 ** 14 - 1;

function emptinessProblem(state: ClusterState, source: string): Outcome | undefined {
  const other = [...state.topics.keys()].find(
    (name) => !isInternalTopic(name) && restoreSourceOf(state, name) !== source,
  );
  if (other === undefined) return undefined;
  return refuse(
    ErrorCode.POLICY_VIOLATION,
    `it is not empty, as it has the topic "${other}". Restore into a new cluster, or restore one topic.`,
  );
}

/** Values that the cluster has already stay, such as the password of whoever restores it. */
function addConfigs(state: ClusterState, request: RestoreMetadataRequest): Outcome | undefined {
  const configs: EntityConfig[] = [];
  for (const { type: given, name, values } of request.configs) {
    const type = ENTITY_TYPES.find((each) => each === given && each !== "topics");
    if (type === undefined) return refuse(ErrorCode.INVALID_REQUEST, "a config has an unknown type.");
    configs.push({ type, name, values: { ...values, ...state.config(type, name) } });
  }
  try {
    const nothing = { topics: [], acls: [], tombstones: [] };
    checkCluster({ clusterId: "", controllerEpoch: 0, nextProducerId: 0, ...nothing, configs });
    for (const token of configs.filter(({ type }) => type === "tokens"))
      decodeEntity("tokens", token.name, encodeEntity(token));
  } catch (error) {
    return refuse(ErrorCode.INVALID_CONFIG, errorMessage(error));
  }
  const problem = configLimitProblem(state, configs);
  if (problem !== undefined) return problem;
  for (const { type, name, values } of configs) state.setConfig(type, name, values);
  if (configs.some(({ type }) => type === "brokers")) updatePartitions(state, state.topics.values());
  return undefined;
}

function raiseProducerIds(state: ClusterState, firstId: number): Outcome | undefined {
  if (firstId > MAX_FIRST_PRODUCER_ID)
    return refuse(ErrorCode.INVALID_REQUEST, "firstProducerId is too high.");
  if (firstId <= firstProducerIdOf(state)) return undefined;
  const values = { ...state.config("brokers", DEFAULT_ENTITY), [FIRST_PRODUCER_ID_CONFIG]: String(firstId) };
  state.setConfig("brokers", DEFAULT_ENTITY, values);
  return undefined;
}

function addTopics(
  state: ClusterState,
  request: RestoreMetadataRequest,
  random: Random,
): Outcome | undefined {
  const { source } = request;
  const creator = new PartitionCreator(state);
  for (const { name, partitionCount, replicationFactor, configs } of request.topics) {
    if (state.topics.has(name) && restoreSourceOf(state, name) === source) continue;
    const wanted = {
      name,
      numPartitions: partitionCount,
      replicationFactor: Math.min(replicationFactor, Math.max(state.members.usableBrokers().length, 1)),
      assignments: [],
      configs: Object.entries(configs).map(([name, value]) => ({ name, value })),
    };
    const topic = validateTopic(state, wanted, creator);
    if ("errorCode" in topic) {
      const isTaken = topic.errorCode === ErrorCode.TOPIC_ALREADY_EXISTS;
      const problem = isTaken
        ? "exists. Delete it, or restore under another name."
        : `cannot be made. ${topic.errorMessage}`;
      return refuse(topic.errorCode, `the topic "${name.slice(0, 249)}" ${problem}`);
    }
    state.setConfig("topics", name, { ...topic.config, [RESTORE_SOURCE_CONFIG]: source });
    creator.add(state.addTopic(randomUuid(random), name), topic);
  }
  return undefined;
}

function addAcls(state: ClusterState, { acls }: RestoreMetadataRequest): Outcome | undefined {
  const creations = acls.map(({ patternType, ...rest }) => ({ ...rest, resourcePatternType: patternType }));
  const { added, response } = planCreateAcls({ acls: state.acls.byKey }, { creations });
  const refused = response.results?.find(({ errorCode }) => errorCode !== ErrorCode.NONE);
  if (refused !== undefined)
    return refuse(ErrorCode.INVALID_REQUEST, `an ACL is invalid. ${refused.errorMessage}`);
  const problem = aclLimitProblem(state.acls, added);
  if (problem !== undefined) return refuse(ErrorCode.POLICY_VIOLATION, problem);
  for (const acl of added) state.acls.add(acl);
  return undefined;
}

function finish(state: ClusterState, source: string): void {
  for (const name of state.topics.keys()) {
    const { [RESTORE_SOURCE_CONFIG]: own, ...values } = state.config("topics", name);
    if (own === source) state.setConfig("topics", name, values);
  }
}

export function restoreMetadata(
  state: ClusterState,
  request: RestoreMetadataRequest,
  random: Random,
): Outcome {
  if (!state.features.has("millrace.version")) return NOT_UPGRADED;
  const problem =
    (request.needsEmptyCluster ? emptinessProblem(state, request.source) : undefined) ??
    addConfigs(state, request) ??
    raiseProducerIds(state, request.firstProducerId) ??
    addTopics(state, request, random) ??
    addAcls(state, request);
  if (problem === undefined && request.finishes) finish(state, request.source);
  return problem ?? SUCCESS;
}
