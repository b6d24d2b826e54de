import type { ClusterImage, ConfigValues } from "../image.ts";
import type { BrokerId } from "../types.ts";
import { DEFAULT_ENTITY } from "./broker-configs.ts";
import {
  type Synonym,
  TOPIC_CONFIGS,
  TOPIC_CONFIGS_BY_NAME,
  type TopicConfig,
  type TopicConfigDefinition,
} from "./topic-configs.ts";
import { ConfigTypeCode, long, splitList, type ValueType } from "./value-types.ts";

/** Kafka's codes for where a value came from. */
export const ConfigSource = {
  topic: 1,
  dynamicBroker: 2,
  dynamicDefault: 3,
  static: 4,
  default: 5,
  logger: 6,
  group: 8,
} as const;

/** The broker-level values that apply where a topic has no override, in order of precedence. */
export interface BrokerLayers {
  readonly dynamicBroker: ConfigValues;
  readonly dynamicDefault: ConfigValues;
  /** Only the settings that the operator gave, as text, under their broker-level names. */
  readonly static: ConfigValues;
}

export interface ConfigOrigin {
  readonly name: string;
  readonly value: string;
  readonly source: number;
}

/** One entry of a DescribeConfigs reply. */
export interface DescribedConfig extends ConfigOrigin {
  readonly configType: number;
  readonly documentation: string;
  /** Every source that gives a value, in order of precedence. */
  readonly synonyms: readonly ConfigOrigin[];
}

export const NO_LAYERS: BrokerLayers = { dynamicBroker: {}, dynamicDefault: {}, static: {} };

export function brokerLayers(image: ClusterImage, brokerId: BrokerId, given: ConfigValues): BrokerLayers {
  return {
    dynamicBroker: image.config("brokers", String(brokerId)),
    dynamicDefault: image.config("brokers", DEFAULT_ENTITY),
    static: given,
  };
}

export function defaultMinIsr(replicationFactor: number): number {
  return replicationFactor >= 3 ? 2 : 1;
}

/** The sources that give any of these broker-level names a value, in order of precedence. */
export function brokerOrigins(names: readonly string[], layers: BrokerLayers): ConfigOrigin[] {
  return names.flatMap((name) =>
    (["dynamicBroker", "dynamicDefault", "static"] as const).flatMap((layer) => {
      const value = Object.hasOwn(layers[layer], name) ? layers[layer][name] : undefined;
      return value === undefined ? [] : [{ name, value, source: ConfigSource[layer] }];
    }),
  );
}

/** The text of a synonym in the topic config's own unit. Any negative time means "for ever". */
function inTopicUnits(definition: TopicConfigDefinition, { name, value }: ConfigOrigin): string {
  const unitMs = definition.synonyms.find((synonym) => synonym.name === name)?.unitMs;
  const count = unitMs === undefined ? undefined : long().parse(value);
  if (unitMs === undefined || count === undefined) return value;
  return count < 0 ? "-1" : String(BigInt(count) * BigInt(unitMs));
}

function givenOrigins(
  definition: TopicConfigDefinition,
  overrides: ConfigValues,
  layers: BrokerLayers,
): ConfigOrigin[] {
  const { name, synonyms, type } = definition;
  const own = overrides[name];
  const origins = brokerOrigins(
    synonyms.map((synonym) => synonym.name),
    layers,
  );
  const { messageTimestampAfterMaxMs, messageTimestampBeforeMaxMs, messageTimestampDifferenceMaxMs } =
    TOPIC_CONFIGS;
  if (definition === messageTimestampAfterMaxMs || definition === messageTimestampBeforeMaxMs)
    origins.unshift(...givenOrigins(messageTimestampDifferenceMaxMs, overrides, layers));
  if (own !== undefined) origins.unshift({ name, value: own, source: ConfigSource.topic });
  // A value that someone wrote straight into ZooKeeper may be unusable. The next one then counts.
  return origins.filter((origin) => type.parse(inTopicUnits(definition, origin)) !== undefined);
}

export function resolveTopicConfig(overrides: ConfigValues, layers: BrokerLayers = NO_LAYERS): TopicConfig {
  const fields = Object.entries(TOPIC_CONFIGS).map(([field, definition]) => {
    const [origin] = givenOrigins(definition, overrides, layers);
    return [field, definition.type.parse(origin ? inTopicUnits(definition, origin) : definition.default)];
  });
  return Object.fromEntries(fields) as TopicConfig;
}

export const DEFAULT_TOPIC_CONFIG: TopicConfig = resolveTopicConfig({});

function canonical(type: ValueType<unknown>, text: string): string {
  if (type.name === "list") return splitList(text).join(",");
  if (type.name === "int" || type.name === "long") return String(BigInt(text.trim()));
  const value = type.parse(text);
  return typeof value === "number" && Number.isInteger(value) ? value.toFixed(1) : String(value);
}

function defaultOrigins(synonyms: readonly Synonym[], value: string): ConfigOrigin[] {
  const withDefault = synonyms.find((synonym) => synonym.default !== undefined) ?? synonyms[0];
  return withDefault
    ? [{ name: withDefault.name, value: withDefault.default ?? value, source: ConfigSource.default }]
    : [];
}

/** Every topic config, for DescribeConfigs and CreateTopics. */
export function describeTopicConfigs(
  overrides: ConfigValues,
  layers: BrokerLayers,
  replicationFactor: number,
): DescribedConfig[] {
  const listed = [...TOPIC_CONFIGS_BY_NAME.values()].filter(
    ({ name, isListedOnlyIfSet }) => !isListedOnlyIfSet || Object.hasOwn(overrides, name),
  );
  return listed.map((definition) => {
    const fallback =
      definition === TOPIC_CONFIGS.minInsyncReplicas
        ? String(defaultMinIsr(replicationFactor))
        : definition.default;
    const given = givenOrigins(definition, overrides, layers);
    const [first] = given;
    return {
      name: definition.name,
      value: first ? canonical(definition.type, inTopicUnits(definition, first)) : fallback,
      source: first?.source ?? ConfigSource.default,
      configType: ConfigTypeCode[definition.type.name],
      documentation: definition.doc,
      synonyms: [...given, ...defaultOrigins(definition.synonyms, fallback)],
    };
  });
}

/** Whether leader.replication.throttled.replicas, or the follower's list, names this replica. */
export function isThrottledReplica(list: readonly string[], partition: number, brokerId: BrokerId): boolean {
  return list.includes("*") || list.includes(`${partition}:${brokerId}`);
}
