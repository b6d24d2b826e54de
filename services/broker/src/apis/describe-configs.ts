import {
  type BrokerLayers,
  ConfigResourceType,
  ConfigSource,
  type ConfigValues,
  type DescribedConfig,
  describeGroupConfigs,
  describeTopicConfigs,
  GATEWAYS_CONFIG,
  groupSettings,
  topicNameProblem,
} from "@millrace/metadata";
import {
  DescribeConfigs,
  type DescribeConfigsResource,
  ErrorCode,
  Operation,
  RepeatLimiter,
  ResourceType,
} from "@millrace/protocol";
import {
  type ConfigEntry,
  describeBroker,
  describeBrokerDefaults,
  describeGateways,
  layersOf,
} from "../cluster/broker-configs.ts";
import { describeLoggers } from "../cluster/broker-logger.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

const { topic: TOPIC, group: GROUP, broker: BROKER, brokerLogger: BROKER_LOGGER } = ConfigResourceType;

const access = [
  { operation: Operation.DESCRIBE_CONFIGS, resource: ResourceType.TOPIC },
  { operation: Operation.DESCRIBE_CONFIGS, resource: ResourceType.GROUP },
  { operation: Operation.DESCRIBE_CONFIGS, resource: ResourceType.CLUSTER },
] as const;

interface ResourceError {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
}

interface ConfigLookup {
  readonly context: RequestContext;
  readonly layers: BrokerLayers;
  readonly repeats: RepeatLimiter;
  /** By a group's overrides, which all the groups that have none share. */
  readonly groupEntries: Map<ConfigValues, ConfigEntry[]>;
  groupCount: number;
}

const REPEATED = resourceError(ErrorCode.INVALID_REQUEST, "The request names the same resources too often.");
/** Enough for all the configs of about 40,000 topics. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const TOO_LARGE = resourceError(
  ErrorCode.INVALID_REQUEST,
  "The reply is too large. Ask for fewer resources.",
);
/** Any name is a group that has configs, so nothing in the cluster bounds how many a request can ask for. */
const MAX_GROUPS = 10_000;
const NO_SYNONYMS: ConfigEntry["synonyms"] = [];
const ENTRY_BYTES = 12;

export const describeConfigs = defineApi(
  DescribeConfigs,
  { versions: [0, 4], access },
  (request, context) => {
    const lookup = {
      context,
      layers: layersOf(context.broker),
      repeats: new RepeatLimiter(),
      groupEntries: new Map(),
      groupCount: 0,
    };
    let replyBytes = 0;
    const results = request.resources.map((resource) => {
      const { resourceType, resourceName, configurationKeys } = resource;
      const found = replyBytes < MAX_REPLY_BYTES ? configsOf(lookup, resource) : TOO_LARGE;
      if (!Array.isArray(found)) return { resourceType, resourceName, ...found };
      const keys = new Set(configurationKeys);
      const configs = found
        .filter(({ name }) => keys.size === 0 || keys.has(name))
        .map((entry) => ({
          ...entry,
          isDefault: entry.configSource === ConfigSource.default,
          synonyms: request.includeSynonyms ? entry.synonyms : NO_SYNONYMS,
          documentation: request.includeDocumentation ? entry.documentation : null,
        }));
      for (const config of configs) replyBytes += bytesOf(config);
      return { resourceType, resourceName, configs };
    });
    return { results };
  },
);

function bytesOf({ name, value, documentation, synonyms }: ConfigEntry): number {
  let bytes = ENTRY_BYTES + name.length + (value?.length ?? 0) + (documentation?.length ?? 0);
  for (const synonym of synonyms) bytes += ENTRY_BYTES + synonym.name.length + (synonym.value?.length ?? 0);
  return bytes;
}

function resourceError(errorCode: ErrorCode, errorMessage: string | null = null): ResourceError {
  return { errorCode, errorMessage };
}

function configsOf(
  lookup: ConfigLookup,
  { resourceType, resourceName, configurationKeys }: DescribeConfigsResource,
): ConfigEntry[] | ResourceError {
  if (resourceType === TOPIC) return topicConfigs(lookup, resourceName);
  if (resourceType === GROUP) return groupConfigs(lookup, resourceName);
  if (resourceType === BROKER_LOGGER) return loggerConfigs(lookup, resourceName);
  // Like the brokers' own addresses, the gateways' need no ACL.
  const asksForGateways = configurationKeys?.length === 1 && configurationKeys[0] === GATEWAYS_CONFIG;
  if (resourceType === BROKER && asksForGateways)
    return lookup.repeats.isTooMany(GATEWAYS_CONFIG) ? REPEATED : [describeGateways(lookup.context.broker)];
  if (resourceType === BROKER) return brokerConfigs(lookup, resourceName);
  return resourceError(
    ErrorCode.INVALID_REQUEST,
    `Only topics, groups and brokers have configs, not resources of type ${resourceType}.`,
  );
}

function topicConfigs(
  { context, layers, repeats }: ConfigLookup,
  name: string,
): ConfigEntry[] | ResourceError {
  const { broker, caller } = context;
  if (!caller.may(Operation.DESCRIBE_CONFIGS, ResourceType.TOPIC, name))
    return resourceError(ErrorCode.TOPIC_AUTHORIZATION_FAILED);
  const problem = topicNameProblem(name);
  if (problem !== undefined) return resourceError(ErrorCode.INVALID_TOPIC_EXCEPTION, problem);
  const topic = broker.image.topics.get(name);
  if (topic === undefined)
    return resourceError(ErrorCode.UNKNOWN_TOPIC_OR_PARTITION, `There is no topic ${name}.`);
  if (repeats.isTooMany(topic)) return REPEATED;
  const replicationFactor = topic.partitions[0]?.replicas.length ?? 1;
  return describeTopicConfigs(broker.image.config("topics", name), layers, replicationFactor).map(entryOf);
}

/** A group need not exist: its configs are often set before its first member joins. */
function groupConfigs(lookup: ConfigLookup, groupId: string): ConfigEntry[] | ResourceError {
  const { context, repeats, groupEntries } = lookup;
  if (++lookup.groupCount > MAX_GROUPS) return TOO_LARGE;
  const { image, settings } = context.broker;
  if (!context.caller.may(Operation.DESCRIBE_CONFIGS, ResourceType.GROUP, groupId))
    return resourceError(ErrorCode.GROUP_AUTHORIZATION_FAILED);
  if (groupId === "") return resourceError(ErrorCode.INVALID_REQUEST, "A group's id cannot be empty.");
  if (repeats.isTooMany(`group ${groupId}`)) return REPEATED;
  const overrides = image.config("groups", groupId);
  let entries = groupEntries.get(overrides);
  if (entries === undefined) {
    const given = groupSettings(image.members("coordinator").values(), settings.given);
    entries = describeGroupConfigs(image, groupId, given).map(entryOf);
    groupEntries.set(overrides, entries);
  }
  return entries;
}

function entryOf(config: DescribedConfig): ConfigEntry {
  const { source, synonyms } = config;
  return { ...config, configSource: source, readOnly: false, isSensitive: false, synonyms: [...synonyms] };
}

function brokerConfigs(
  { context, layers, repeats }: ConfigLookup,
  name: string,
): ConfigEntry[] | ResourceError {
  const { broker, caller } = context;
  if (!caller.mayOnCluster(Operation.DESCRIBE_CONFIGS))
    return resourceError(ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
  if (name !== "" && name !== String(broker.id)) {
    return resourceError(
      ErrorCode.INVALID_REQUEST,
      `This is broker ${broker.id}. Ask each broker for its own configs.`,
    );
  }
  if (repeats.isTooMany(name)) return REPEATED;
  return name === "" ? describeBrokerDefaults(broker, layers) : describeBroker(broker, layers);
}

function loggerConfigs(
  { context: { broker, caller } }: ConfigLookup,
  name: string,
): ConfigEntry[] | ResourceError {
  if (!caller.mayOnCluster(Operation.DESCRIBE_CONFIGS))
    return resourceError(ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
  return name === String(broker.id)
    ? describeLoggers(broker.host.logger)
    : resourceError(
        ErrorCode.INVALID_REQUEST,
        `This is broker ${broker.id}. Ask each broker for its own log level.`,
      );
}
