import { COMPATIBILITY_LEVELS, type CompatibilityLevel } from "../compatibility.ts";
import { quote } from "../model/errors.ts";
import { checkRoom, type RegistryContext } from "./context.ts";
import { RegistryError } from "./errors.ts";
import { checkWritable } from "./modes.ts";
import { configRecord } from "./records.ts";
import { checkSubject } from "./subjects.ts";
import type { Change, JsonObject, Scope } from "./types.ts";

/** Confluent's configs that are not applied here. A topic from another registry may hold them. */
const UNSUPPORTED = [
  "alias",
  "compatibilityGroup",
  "defaultMetadata",
  "overrideMetadata",
  "defaultRuleSet",
  "overrideRuleSet",
];

const FIELDS = ["compatibilityLevel", "normalize", ...UNSUPPORTED];

export interface Config extends JsonObject {
  readonly compatibilityLevel: CompatibilityLevel;
}

/** What is missing or null stays as it is. */
export interface ConfigUpdate extends JsonObject {
  readonly compatibility?: string | null | undefined;
  readonly normalize?: boolean | null | undefined;
}

const levelNamed = (name: unknown): CompatibilityLevel | undefined =>
  COMPATIBILITY_LEVELS.find((level) => level === name);

export function unsupportedIn(config: JsonObject): string | undefined {
  return UNSUPPORTED.find((name) => Boolean(config[name]));
}

/** Each field comes from the subject if it has it, and otherwise from the registry. */
export function configInForce({ state, defaultLevel }: RegistryContext, scope: Scope): Config {
  const given = [state.config(null), state.config(scope)].flatMap((config) => Object.entries(config ?? {}));
  const fields = Object.fromEntries(given.filter(([name, value]) => value !== null && FIELDS.includes(name)));
  return { ...fields, compatibilityLevel: levelNamed(fields.compatibilityLevel) ?? defaultLevel };
}

export function ownConfig(context: RegistryContext, scope: Scope): Config {
  if (scope === null || context.state.config(scope) !== undefined) return configInForce(context, scope);
  throw new RegistryError("NO_SUBJECT_CONFIG", `Subject '${scope}' does not have a config of its own.`);
}

/** Gives the fields that it set. */
export function setConfig(
  context: RegistryContext,
  scope: Scope,
  update: ConfigUpdate,
): Change<ConfigUpdate> {
  const { state } = context;
  const unsupported = unsupportedIn(update);
  if (unsupported !== undefined)
    throw new RegistryError(
      "NOT_PERMITTED",
      `${unsupported} is not supported. Set compatibility or normalize.`,
    );
  const [name, normalize] = [update.compatibility ?? undefined, update.normalize ?? undefined];
  const compatibility = levelNamed(name?.toUpperCase());
  if (compatibility === undefined && (name !== undefined || normalize === undefined)) {
    const message = `The compatibility level ${quote(name ?? "")} is not one of ${COMPATIBILITY_LEVELS.join(", ")}.`;
    throw new RegistryError("INVALID_LEVEL", message);
  }
  if (scope !== null) checkSubject(scope);
  checkWritable(state, scope);
  const old = state.config(scope);
  if (scope !== null && old === undefined) checkRoom(context, scope.length);
  const config = {
    ...old,
    ...(compatibility !== undefined && { compatibilityLevel: compatibility }),
    ...(normalize !== undefined && { normalize }),
  };
  const isSame = JSON.stringify(config) === JSON.stringify(old);
  return { records: isSame ? [] : [configRecord(scope, config)], result: { compatibility, normalize } };
}

/** Gives the config that was in force. */
export function deleteConfig(context: RegistryContext, scope: Scope): Change<Config> {
  const { state } = context;
  const exists = state.config(scope) !== undefined;
  if (!exists && scope !== null)
    throw new RegistryError("SUBJECT_NOT_FOUND", `Subject '${scope}' does not have a config of its own.`);
  checkWritable(state, scope);
  const records = exists ? state.tombstonesFor({ keytype: "CONFIG", subject: scope }) : [];
  return { records, result: configInForce(context, scope) };
}
