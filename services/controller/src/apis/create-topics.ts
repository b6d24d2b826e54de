import {
  ConfigOperation,
  type ConfigValues,
  DEFAULT_ENTITY,
  describeTopicConfigs,
  IGNORES_CASE_KEY,
  isInternalTopic,
  MAX_DEFAULT_REPLICAS,
  topicNameProblem,
} from "@millrace/metadata";
import {
  CLUSTER_NAME,
  type CreatableTopic,
  type CreatableTopicResult,
  CreateTopics,
  ErrorCode,
  type Input,
  Operation,
  ResourceType,
  randomUuid,
} from "@millrace/protocol";
import { clusterSetting } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { badAssignment } from "./assignment-checks.ts";
import { editedValues } from "./config-edits.ts";
import { configLimitProblem } from "./config-limit.ts";
import {
  type AdminContext,
  defineAdminApi,
  distinctBy,
  type Outcome,
  REPEATED_TOPIC,
  refuse,
  SUCCESS,
  TOPIC_DENIED,
} from "./context.ts";
import { MutationLimit } from "./mutation-limit.ts";
import {
  MAX_PARTITIONS_PER_REQUEST,
  type NewPartitions,
  PartitionCreator,
  TOO_MANY_IN_REQUEST,
} from "./partition-creator.ts";
import { tieringRefusal } from "./tiering.ts";

const FIRST_VERSION_WITH_THROTTLING = 6;
const { CREATE, DESCRIBE_CONFIGS } = Operation;
const { TOPIC, CLUSTER } = ResourceType;
/** Leaves the choice to the cluster. */
const UNSET = -1;

type NewTopic = NewPartitions & { readonly name: string; readonly config: ConfigValues };

function nameProblem(state: ClusterState, name: string): Outcome | undefined {
  const problem = topicNameProblem(name);
  if (problem !== undefined) return refuse(ErrorCode.INVALID_TOPIC_EXCEPTION, problem);
  if (state.topics.has(name) || isInternalTopic(name))
    return refuse(ErrorCode.TOPIC_ALREADY_EXISTS, `Topic '${name}' already exists.`);
  const other = state.collidingTopic(name);
  if (other === undefined) return caseProblem(state, name);
  return refuse(
    ErrorCode.INVALID_TOPIC_EXCEPTION,
    `Topic '${name}' collides with '${other}': names must differ by more than "." and "_".`,
  );
}

/** A replica can be moved to any broker, so one that ignores case decides for the cluster. */
function caseProblem(state: ClusterState, name: string): Outcome | undefined {
  const broker = state.members.withRole("broker").find(({ defaults }) => IGNORES_CASE_KEY in defaults);
  if (broker === undefined) return undefined;
  const lower = name.toLowerCase();
  for (const other of state.topics.keys()) {
    if (other.length !== name.length || other.toLowerCase() !== lower) continue;
    return refuse(
      ErrorCode.INVALID_TOPIC_EXCEPTION,
      `Topic '${name}' collides with '${other}', as the file system of broker ${broker.id} ignores case. ` +
        "Choose another name.",
    );
  }
  return undefined;
}

function manualPartitions(wanted: CreatableTopic): NewPartitions | Outcome {
  const { assignments, numPartitions, replicationFactor } = wanted;
  if (numPartitions !== UNSET || replicationFactor !== UNSET) {
    return refuse(
      ErrorCode.INVALID_REQUEST,
      "With an assignment, numPartitions and replicationFactor must be -1.",
    );
  }
  const sorted = assignments.toSorted((a, b) => a.partitionIndex - b.partitionIndex);
  if (sorted.some(({ partitionIndex }, at) => partitionIndex !== at)) {
    return badAssignment("The assignment must name each partition once, from 0 and with no gaps.");
  }
  const manual = sorted.map(({ brokerIds }) => brokerIds);
  return { count: manual.length, replicationFactor: manual[0]?.length ?? 0, manual };
}

function partitionCountOf(state: ClusterState, { assignments, numPartitions }: CreatableTopic): number {
  if (assignments.length > 0) return assignments.length;
  return numPartitions === UNSET ? clusterSetting(state, "num.partitions") : numPartitions;
}

function automaticPartitions(state: ClusterState, wanted: CreatableTopic): NewPartitions | Outcome {
  if (wanted.replicationFactor < 1 && wanted.replicationFactor !== UNSET) {
    return refuse(
      ErrorCode.INVALID_REPLICATION_FACTOR,
      "replicationFactor must be at least 1, or -1 for the default.",
    );
  }
  const count = partitionCountOf(state, wanted);
  if (count < 1)
    return refuse(ErrorCode.INVALID_PARTITIONS, "numPartitions must be at least 1, or -1 for the default.");
  if (wanted.replicationFactor !== UNSET) return { count, replicationFactor: wanted.replicationFactor };
  const byBrokerCount = Math.min(MAX_DEFAULT_REPLICAS, state.members.usableBrokers().length);
  return { count, replicationFactor: clusterSetting(state, "default.replication.factor") ?? byBrokerCount };
}

export function validateTopic(
  state: ClusterState,
  wanted: CreatableTopic,
  creator: PartitionCreator,
): NewTopic | Outcome {
  const { name } = wanted;
  const problem = nameProblem(state, name);
  if (problem !== undefined) return problem;
  const empty = wanted.configs.find(({ value }) => value === null);
  if (empty !== undefined)
    return refuse(ErrorCode.INVALID_CONFIG, `${empty.name.slice(0, 100)} needs a value.`);
  const lastOfEach = new Map(
    wanted.configs.map((config) => [config.name, { ...config, operation: ConfigOperation.set }]),
  );
  const edited = editedValues("topic", {}, [...lastOfEach.values()]);
  if ("errorCode" in edited) return edited;
  const refusal = tieringRefusal(state, {}, edited.values);
  if (refusal !== undefined) return refusal;

  const partitions =
    wanted.assignments.length > 0 ? manualPartitions(wanted) : automaticPartitions(state, wanted);
  if ("errorCode" in partitions) return partitions;
  const limitProblem =
    creator.problem(partitions) ??
    configLimitProblem(state, [{ type: "topics", name, values: edited.values }]);
  return limitProblem ?? { ...partitions, name, config: edited.values };
}

function describe(
  state: ClusterState,
  topic: NewTopic,
  { caller }: AdminContext,
): Input<CreatableTopicResult> {
  const { name, config, count, replicationFactor } = topic;
  if (!caller.mayWithoutAudit(DESCRIBE_CONFIGS, TOPIC, name))
    return { topicConfigErrorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
  const given = [
    state.settings.given,
    ...state.members.withRole("broker").map(({ defaults }) => Object.entries(defaults)),
  ];
  const layers = {
    dynamicBroker: {},
    dynamicDefault: state.config("brokers", DEFAULT_ENTITY),
    static: Object.fromEntries(given.toReversed().flatMap((entries) => [...entries])),
  };
  const configs = describeTopicConfigs(config, layers, replicationFactor).map(({ name, value, source }) => ({
    name,
    value,
    configSource: source,
  }));
  return { numPartitions: count, replicationFactor, configs };
}

export const createTopics = defineAdminApi(
  CreateTopics,
  {
    versions: CreateTopics.versions,
    access: [
      { operation: CREATE, resource: CLUSTER },
      { operation: CREATE, resource: TOPIC },
    ],
  },
  ({ topics, validateOnly }, context, version) =>
    context.change((state) => {
      const { caller } = context;
      const total = topics.reduce((sum, wanted) => sum + Math.max(partitionCountOf(state, wanted), 1), 0);
      const mayCreateAny = caller.mayWithoutAudit(CREATE, CLUSTER, CLUSTER_NAME);
      const limit = new MutationLimit(state, context, version >= FIRST_VERSION_WITH_THROTTLING);
      const creator = new PartitionCreator(state);

      const create = (wanted: CreatableTopic, isRepeated: boolean): Input<CreatableTopicResult> => {
        if (total > MAX_PARTITIONS_PER_REQUEST) return TOO_MANY_IN_REQUEST;
        if (isRepeated) return REPEATED_TOPIC;
        if (!mayCreateAny && !caller.may(CREATE, TOPIC, wanted.name)) return TOPIC_DENIED;
        const topic = validateTopic(state, wanted, creator);
        if ("errorCode" in topic) return topic;
        const topicId = randomUuid(context.random);
        const result = { ...SUCCESS, ...describe(state, topic, context), topicId };
        if (validateOnly) return result;
        const throttled = limit.charge(topic.count);
        if (throttled !== undefined) return throttled;

        const { name, config, count: partitionCount, replicationFactor } = topic;
        state.setConfig("topics", name, config);
        creator.add(state.addTopic(topicId, name), topic);
        context.audit("CreateTopics", { topic: name, partitionCount, replicationFactor, config });
        return result;
      };
      const distinct = distinctBy(topics, ({ name }) => name);
      return {
        topics: distinct.map(({ item, isRepeated }) => ({ name: item.name, ...create(item, isRepeated) })),
        throttleTimeMs: limit.throttleTimeMs,
      };
    }),
);
