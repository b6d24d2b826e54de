import {
  type BrokerId,
  type BrokerLayers,
  brokerLayers,
  brokerOrigins,
  type ClusterImage,
  ConfigSource,
  ConfigTypeCode,
  DEFAULT_ENTITY,
  defaultMinIsr,
  dynamicBrokerConfig,
  GATEWAYS_CONFIG,
  gatewaysConfigValue,
  hasEffect,
  MAX_DEFAULT_REPLICAS,
  SERVICE_LOG_LEVELS,
  TOPIC_CONFIGS_BY_NAME,
} from "@millrace/metadata";
import type { DescribeConfigsResourceResult } from "@millrace/protocol";
import { defaultText, findSetting, SETTING_DEFINITIONS, type Settings } from "@millrace/runtime";

export type ConfigEntry = Omit<DescribeConfigsResourceResult, "isDefault">;

interface DescribedBroker {
  readonly id: BrokerId;
  readonly image: ClusterImage;
  readonly settings: Settings;
}

interface ConfigInfo {
  readonly type: keyof typeof ConfigTypeCode;
  readonly fallback: string | undefined;
  readonly documentation: string;
  readonly isSecret: boolean;
}

const UNKNOWN_TYPE = 0;
const PASSWORD_TYPE = 9;

/** The broker-level names of topic configs, since tools ask for some that are no setting here. */
const TOPIC_SYNONYMS: ReadonlyMap<string, ConfigInfo> = new Map(
  [...TOPIC_CONFIGS_BY_NAME.values()].flatMap(({ synonyms: [first], type, doc, default: fallback }) =>
    first === undefined
      ? []
      : [[first.name, { type: type.name, fallback, documentation: doc, isSecret: false }]],
  ),
);

export function layersOf({ image, id, settings }: DescribedBroker): BrokerLayers {
  return brokerLayers(image, id, Object.fromEntries(settings.given));
}

function lookUpDynamic(name: string): ConfigInfo | undefined {
  const type = dynamicBrokerConfig(name)?.type.name;
  const documentation = hasEffect(DEFAULT_ENTITY, name)
    ? "Set for all brokers, it takes the place of log.level in each service of this kind."
    : "Kept for Kafka's tools. It has no effect.";
  return type && { type, fallback: undefined, documentation, isSecret: false };
}

function lookUp(name: string): ConfigInfo | undefined {
  const definition = findSetting(name)?.definition;
  if (definition === undefined) return TOPIC_SYNONYMS.get(name) ?? lookUpDynamic(name);
  const { kind, description, secret = false } = definition;
  return { type: kind.type, fallback: defaultText(definition), documentation: description, isSecret: secret };
}

/** Defaults that depend on the cluster's size. Tools expect a number for each. */
function sizeDependentDefault({ image }: DescribedBroker, name: string): string | undefined {
  const replicas = Math.max(1, Math.min(MAX_DEFAULT_REPLICAS, image.members("broker").size));
  if (name === "default.replication.factor") return String(replicas);
  return name === "min.insync.replicas" ? String(defaultMinIsr(replicas)) : undefined;
}

function describe(broker: DescribedBroker, name: string, layers: BrokerLayers, aliasOf = name): ConfigEntry {
  const info = lookUp(aliasOf);
  // A value of unknown meaning might be a secret.
  const isSensitive = info?.isSecret ?? true;
  const fallback = sizeDependentDefault(broker, aliasOf) ?? info?.fallback;
  const origins = brokerOrigins([aliasOf], layers);
  if (fallback !== undefined) origins.push({ name, value: fallback, source: ConfigSource.default });
  const synonyms = origins.map((origin) => ({ ...origin, value: isSensitive ? null : origin.value }));
  return {
    name,
    value: synonyms[0]?.value ?? null,
    readOnly: dynamicBrokerConfig(name) === undefined,
    configSource: synonyms[0]?.source ?? ConfigSource.default,
    isSensitive,
    synonyms,
    configType: info === undefined ? UNKNOWN_TYPE : isSensitive ? PASSWORD_TYPE : ConfigTypeCode[info.type],
    documentation: info?.documentation ?? null,
  };
}

/** Every setting of this broker, with secrets left out. */
export function describeBroker(broker: DescribedBroker, layers: BrokerLayers): ConfigEntry[] {
  const names = new Set([
    ...SETTING_DEFINITIONS.keys(),
    ...TOPIC_SYNONYMS.keys(),
    ...SERVICE_LOG_LEVELS,
    ...broker.settings.given.keys(),
    ...Object.keys(layers.dynamicDefault),
    ...Object.keys(layers.dynamicBroker),
  ]);
  return [...names].sort().flatMap((name) => {
    const aliases = SETTING_DEFINITIONS.get(name)?.aliases?.filter((alias) => !names.has(alias)) ?? [];
    return [name, ...aliases].map((shown) => describe(broker, shown, layers, name));
  });
}

/** Only what has been set for all brokers while they run. */
export function describeBrokerDefaults(
  broker: DescribedBroker,
  { dynamicDefault }: BrokerLayers,
): ConfigEntry[] {
  const layers = { dynamicBroker: {}, dynamicDefault, static: {} };
  return Object.keys(dynamicDefault).map((name) => {
    const entry = describe(broker, name, layers);
    return { ...entry, synonyms: entry.synonyms.filter(({ source }) => source !== ConfigSource.default) };
  });
}

export function describeGateways({ image }: DescribedBroker): ConfigEntry {
  return {
    name: GATEWAYS_CONFIG,
    value: gatewaysConfigValue(image),
    readOnly: true,
    configSource: ConfigSource.default,
    isSensitive: false,
    synonyms: [],
    configType: ConfigTypeCode.list,
    documentation: "The gRPC addresses of the live gateways.",
  };
}
