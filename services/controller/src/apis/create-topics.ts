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
import type { ClusterState } from "../cluster/cluster-state.ts";
import { clusterSetting, rulebook } from "../cluster/defaults.ts";
import type { Ids } from "../partitions/ids.ts";
import { newPartition } from "../partitions/partition.ts";
import type { Site } from "../placement/load.ts";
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

const { CREATE, DESCRIBE_CONFIGS } = Operation;
const { TOPIC, CLUSTER } = ResourceType;
/** Leaves the choice to the cluster. */
const UNSET = -1;

interface Shape {
  readonly partitionCount: number;
  readonly replicationFactor: number;
  /** Set when the client chose the replicas. */
  readonly manual?: readonly Ids[];
}

type Blueprint = Shape & { readonly name: string; readonly config: ConfigValues };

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
  const broker = state.roster.seats("broker").find(({ defaults }) => IGNORES_CASE_KEY in defaults);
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

function manualShape(
  { assignments, numPartitions, replicationFactor }: CreatableTopic,
  sites: readonly Site[],
): Shape | Outcome {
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
  const factor = manual[0]?.length ?? 0;
  return (
    manualProblem(manual, factor, sites) ?? {
      partitionCount: manual.length,
      replicationFactor: factor,
      manual,
    }
  );
}

function partitionCountOf(state: ClusterState, { assignments, numPartitions }: CreatableTopic): number {
  if (assignments.length > 0) return assignments.length;
  return numPartitions === UNSET ? clusterSetting(state, "num.partitions") : numPartitions;
}

function automaticShape(
  state: ClusterState,
  wanted: CreatableTopic,
  sites: readonly Site[],
): Shape | Outcome {
  if (wanted.replicationFactor < 1 && wanted.replicationFactor !== UNSET) {
    return refuse(
      ErrorCode.INVALID_REPLICATION_FACTOR,
      "replicationFactor must be at least 1, or -1 for the default.",
    );
  }
  const partitionCount = partitionCountOf(state, wanted);
  if (partitionCount < 1)
    return refuse(ErrorCode.INVALID_PARTITIONS, "numPartitions must be at least 1, or -1 for the default.");
  const replicationFactor =
    wanted.replicationFactor === UNSET
      ? (clusterSetting(state, "default.replication.factor") ?? Math.min(MAX_DEFAULT_REPLICAS, sites.length))
      : wanted.replicationFactor;
  return factorProblem(replicationFactor, sites) ?? { partitionCount, replicationFactor };
}

function draw(state: ClusterState, wanted: CreatableTopic, sites: readonly Site[]): Blueprint | Outcome {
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

  const shape =
    wanted.assignments.length > 0 ? manualShape(wanted, sites) : automaticShape(state, wanted, sites);
  if ("errorCode" in shape) return shape;
  const { partitionCount, replicationFactor } = shape;
  return (
    clusterLimitProblem(state, partitionCount) ??
    configLimitProblem(state, [{ type: "topics", name, values: edited.values }]) ??
    znodeProblem(partitionCount, partitionCount * replicationFactor, sites) ?? {
      ...shape,
      name,
      config: edited.values,
    }
  );
}

function build(state: ClusterState, blueprint: Blueprint, placer: Placer, context: AdminContext): string {
  const { name, config, partitionCount, replicationFactor, manual } = blueprint;
  state.setConfig("topics", name, config);
  const topic = state.addTopic(randomUuid(context.random), name);
  const rules = rulebook(state)(name);
  for (const [index, replicas] of (manual ?? placer.place(partitionCount, replicationFactor)).entries()) {
    state.putPartition(topic, newPartition(index, replicas, rules));
  }
  context.audit("CreateTopics", { topic: name, partitionCount, replicationFactor, config });
  return topic.id;
}

function describe(
  state: ClusterState,
  blueprint: Blueprint,
  { caller }: AdminContext,
): Input<CreatableTopicResult> {
  const { name, config, partitionCount, replicationFactor } = blueprint;
  if (!caller.maySilently(DESCRIBE_CONFIGS, TOPIC, name))
    return { topicConfigErrorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
  const given = [
    state.settings.given,
    ...state.roster.seats("broker").map(({ defaults }) => Object.entries(defaults)),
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
  return { numPartitions: partitionCount, replicationFactor, configs };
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
  ({ topics, validateOnly }, context) =>
    context.change((state) => {
      const { caller } = context;
      const total = topics.reduce((sum, wanted) => sum + Math.max(partitionCountOf(state, wanted), 1), 0);
      const mayCreateAny = caller.maySilently(CREATE, CLUSTER, CLUSTER_NAME);
      const sites = state.roster.sites();
      let placer: Placer | undefined;

      const create = (wanted: CreatableTopic, isRepeated: boolean): Input<CreatableTopicResult> => {
        if (total > MAX_PARTITIONS_PER_REQUEST) return TOO_MANY_IN_REQUEST;
        if (isRepeated) return REPEATED_TOPIC;
        if (!mayCreateAny && !caller.may(CREATE, TOPIC, wanted.name)) return TOPIC_DENIED;
        const blueprint = draw(state, wanted, sites);
        if ("errorCode" in blueprint) return blueprint;
        const result = { ...SUCCESS, ...describe(state, blueprint, context) };
        if (validateOnly) return { ...result, topicId: randomUuid(context.random) };
        placer ??= placerFor(state, sites);
        return { ...result, topicId: build(state, blueprint, placer, context) };
      };
      const distinct = distinctBy(topics, ({ name }) => name);
      return {
        topics: distinct.map(({ item, isRepeated }) => ({ name: item.name, ...create(item, isRepeated) })),
      };
    }),
);
