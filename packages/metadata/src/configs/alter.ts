import type { ConfigValues } from "../image.ts";
import { dynamicBrokerConfig, whyNotStorable } from "./dynamic-broker-configs.ts";
import { GROUP_CONFIGS_BY_NAME } from "./group-configs.ts";
import { resolveTopicConfig } from "./resolve.ts";
import { groupBoundsProblem, groupOrderProblem } from "./resolve-group.ts";
import { TOPIC_CONFIGS_BY_NAME } from "./topic-configs.ts";
import { anyText, splitList, type ValueType } from "./value-types.ts";

/** Kafka's codes for the operations of IncrementalAlterConfigs. */
export const ConfigOperation = { set: 0, delete: 1, append: 2, subtract: 3 } as const;

export interface ConfigEdit {
  readonly name: string;
  readonly operation: number;
  readonly value: string | null;
}

/** Whose configs are changed: a topic's, a group's, one broker's, or the default for all brokers. */
export type ConfigScope = "topic" | "group" | "broker" | "cluster";

export interface ConfigProblem {
  readonly error: "INVALID_CONFIG" | "INVALID_REQUEST";
  readonly message: string;
}

export type ConfigOutcome = { readonly values: ConfigValues } | ConfigProblem;

/** Kafka's limit on one value. */
const MAX_VALUE_LENGTH = 32_767;
const MAX_QUOTED_LENGTH = 100;

function quote(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text);
}

function invalidConfig(message: string): ConfigProblem {
  return { error: "INVALID_CONFIG", message };
}

function invalidRequest(message: string): ConfigProblem {
  return { error: "INVALID_REQUEST", message };
}

function typeOf(scope: ConfigScope, name: string): ValueType<unknown> | ConfigProblem {
  if (scope === "topic") {
    return TOPIC_CONFIGS_BY_NAME.get(name)?.type ?? invalidConfig(`There is no topic config ${quote(name)}.`);
  }
  if (scope === "group") {
    return GROUP_CONFIGS_BY_NAME.get(name)?.type ?? invalidConfig(`There is no group config ${quote(name)}.`);
  }
  const config = dynamicBrokerConfig(name);
  if (config === undefined) {
    const reason = whyNotStorable(name);
    return reason === undefined ? anyText : invalidRequest(`${quote(name)} ${reason}`);
  }
  if (config.effect === "cluster" && scope === "broker") {
    return invalidConfig(`${name} cannot differ between brokers. Set it as the default for all of them.`);
  }
  return config.type;
}

function editList(current: string, operation: number, operand: string): string {
  const items = new Set(splitList(current));
  for (const item of splitList(operand)) {
    if (operation === ConfigOperation.append) items.add(item);
    else items.delete(item);
  }
  return [...items].join(",");
}

function defaultText(scope: ConfigScope, name: string): string {
  for (const definition of TOPIC_CONFIGS_BY_NAME.values()) {
    if (name === (scope === "topic" ? definition.name : definition.synonyms[0]?.name))
      return definition.default;
  }
  return "";
}

function editedValue(
  scope: ConfigScope,
  current: string | undefined,
  edit: ConfigEdit,
): string | ConfigProblem {
  const { name, operation, value } = edit;
  const isListEdit = operation === ConfigOperation.append || operation === ConfigOperation.subtract;
  if (operation !== ConfigOperation.set && !isListEdit) {
    return invalidRequest(`${quote(name)}: there is no config operation ${operation}.`);
  }
  if (value === null) return invalidRequest(`${quote(name)} needs a value.`);
  const type = typeOf(scope, name);
  if ("error" in type) return type;
  if (isListEdit && type.name !== "list") {
    return invalidConfig(`${name} is not a list, so nothing can be appended to it or subtracted from it.`);
  }
  const text = isListEdit ? editList(current ?? defaultText(scope, name), operation, value) : value;
  if (text.length > MAX_VALUE_LENGTH)
    return invalidConfig(`${name} is over ${MAX_VALUE_LENGTH} characters long.`);
  if (type.parse(text) !== undefined) return text.trim();
  const invalid = scope === "topic" || scope === "group" ? invalidConfig : invalidRequest;
  return invalid(`Invalid value ${quote(text)} for ${name}. It must be ${type.allowed}.`);
}

/** A group config has the same bounds for one group and as the default of all. */
function boundsProblem(name: string, text: string, given: ConfigValues): ConfigProblem | undefined {
  const definition = [...GROUP_CONFIGS_BY_NAME.values()].find(
    (one) => name === one.name || name === one.setting,
  );
  const problem = definition && groupBoundsProblem(definition, text, given);
  return problem === undefined
    ? undefined
    : invalidConfig(`Invalid value ${quote(text)} for ${name}. ${problem}`);
}

function conflictIn(
  scope: ConfigScope,
  values: ConfigValues,
  given: ConfigValues,
): ConfigProblem | undefined {
  if (scope === "group") {
    const problem = groupOrderProblem(values, given);
    return problem === undefined ? undefined : invalidConfig(problem);
  }
  const config =
    scope === "topic"
      ? resolveTopicConfig(values)
      : resolveTopicConfig({}, { dynamicBroker: values, dynamicDefault: {}, static: {} });
  if (config.minCompactionLagMs <= config.maxCompactionLagMs) return undefined;
  return invalidConfig("min.compaction.lag.ms cannot be above max.compaction.lag.ms.");
}

/**
 * Applies all of the edits or none. To replace every value, start from no values.
 * `groupSettings` gives the bounds of group configs.
 */
export function editConfigs(
  scope: ConfigScope,
  current: ConfigValues,
  edits: readonly ConfigEdit[],
  groupSettings: ConfigValues = {},
): ConfigOutcome {
  const edited = new Map(Object.entries(current));
  const seen = new Set<string>();
  for (const edit of edits) {
    if (seen.has(edit.name)) return invalidRequest(`${quote(edit.name)} is named twice.`);
    seen.add(edit.name);
    // Tools delete configs that were never set, and some that Millrace does not have.
    if (edit.operation === ConfigOperation.delete) {
      edited.delete(edit.name);
      continue;
    }
    const value = editedValue(scope, edited.get(edit.name), edit);
    if (typeof value !== "string") return value;
    const problem = boundsProblem(edit.name, value, groupSettings);
    if (problem !== undefined) return problem;
    edited.set(edit.name, value);
  }
  const values = Object.fromEntries(edited);
  return conflictIn(scope, values, groupSettings) ?? { values };
}
