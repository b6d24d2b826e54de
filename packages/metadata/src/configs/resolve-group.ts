import type { ClusterImage, ConfigValues } from "../image.ts";
import type { Member } from "../types.ts";
import { DEFAULT_ENTITY } from "./broker-configs.ts";
import {
  type Bound,
  GROUP_CONFIGS,
  GROUP_CONFIGS_BY_NAME,
  type GroupConfig,
  type GroupConfigDefinition,
} from "./group-configs.ts";
import { brokerOrigins, type ConfigOrigin, ConfigSource, type DescribedConfig } from "./resolve.ts";
import { ConfigTypeCode, int } from "./value-types.ts";

const WHOLE_NUMBER = int(0);

/** The settings that count for groups, as another service sees them: the first coordinator's, and then its own. */
export function groupSettings(
  coordinators: Iterable<Pick<Member, "id" | "defaults">>,
  own: ReadonlyMap<string, string>,
): ConfigValues {
  const lastFirst = [...coordinators].sort((a, b) => b.id - a.id);
  return Object.fromEntries([...own, ...lastFirst.flatMap(({ defaults }) => Object.entries(defaults))]);
}

function limitOf(bound: Bound | undefined, given: ConfigValues, fallback: number): number {
  return bound === undefined ? fallback : (WHOLE_NUMBER.parse(given[bound.setting] ?? "") ?? bound.default);
}

function boundsOf({ min, max }: GroupConfigDefinition, given: ConfigValues): [number, number] {
  return [limitOf(min, given, Number.NEGATIVE_INFINITY), limitOf(max, given, Number.POSITIVE_INFINITY)];
}

function givenOrigins(
  { name, type, setting, isSettingDynamic }: GroupConfigDefinition,
  overrides: ConfigValues,
  given: ConfigValues,
  dynamicDefault: ConfigValues,
): ConfigOrigin[] {
  const layers = { dynamicBroker: {}, dynamicDefault: isSettingDynamic ? dynamicDefault : {}, static: given };
  const origins = brokerOrigins(setting === undefined ? [] : [setting], layers);
  const own = overrides[name];
  if (own !== undefined) origins.unshift({ name, value: own, source: ConfigSource.group });
  return origins.filter(({ value }) => type.parse(value) !== undefined);
}

/** The bounds may have narrowed since a value was stored, and then the nearest bound counts. */
function effectiveValue(
  definition: GroupConfigDefinition,
  origin: ConfigOrigin | undefined,
  given: ConfigValues,
): unknown {
  const value = definition.type.parse(origin?.value ?? definition.default);
  if (typeof value !== "number" || origin?.source === ConfigSource.static) return value;
  const [min, max] = boundsOf(definition, given);
  return Math.min(Math.max(value, min), max);
}

/** `given` holds the settings that the operator gave, as text. */
export function resolveGroupConfig(
  overrides: ConfigValues,
  given: ConfigValues = {},
  dynamicDefault: ConfigValues = {},
): GroupConfig {
  const fields = Object.entries(GROUP_CONFIGS).map(([field, definition]) => [
    field,
    effectiveValue(definition, givenOrigins(definition, overrides, given, dynamicDefault)[0], given),
  ]);
  return Object.fromEntries(fields) as GroupConfig;
}

export function groupConfigOf(image: ClusterImage, groupId: string, given: ConfigValues): GroupConfig {
  return resolveGroupConfig(image.config("groups", groupId), given, image.config("brokers", DEFAULT_ENTITY));
}

/** Why a value is out of bounds, if it is. */
export function groupBoundsProblem(
  definition: GroupConfigDefinition,
  text: string,
  given: ConfigValues,
): string | undefined {
  const value = definition.type.parse(text);
  if (typeof value !== "number") return undefined;
  const [min, max] = boundsOf(definition, given);
  if (value < min) return `It must be at least ${min}, which is ${definition.min?.setting}.`;
  return value > max ? `It must be at most ${max}, which is ${definition.max?.setting}.` : undefined;
}

/** Why two of a group's configs do not fit together, if they do not. */
export function groupOrderProblem(overrides: ConfigValues, given: ConfigValues): string | undefined {
  const numberOf = (definition: GroupConfigDefinition): number =>
    Number(effectiveValue(definition, givenOrigins(definition, overrides, given, {})[0], given));
  for (const lower of GROUP_CONFIGS_BY_NAME.values()) {
    const upper = GROUP_CONFIGS_BY_NAME.get(lower.below ?? "");
    if (upper !== undefined && numberOf(lower) >= numberOf(upper))
      return `${lower.name} (${numberOf(lower)}) must be below ${upper.name} (${numberOf(upper)}).`;
  }
  return undefined;
}

/** Every group config, for DescribeConfigs. */
export function describeGroupConfigs(
  image: ClusterImage,
  groupId: string,
  given: ConfigValues,
): DescribedConfig[] {
  const overrides = image.config("groups", groupId);
  return [...GROUP_CONFIGS_BY_NAME.values()].map((definition) => {
    const { name, setting, type, doc } = definition;
    const origins = givenOrigins(definition, overrides, given, image.config("brokers", DEFAULT_ENTITY));
    const [first] = origins;
    const value = effectiveValue(definition, first, given);
    const fallback = { name: setting ?? name, value: definition.default, source: ConfigSource.default };
    return {
      name,
      value: typeof value === "object" ? (first ?? fallback).value : String(value),
      source: first?.source ?? ConfigSource.default,
      configType: ConfigTypeCode[type.name],
      documentation: doc,
      synonyms: setting === undefined ? origins : [...origins, fallback],
    };
  });
}
