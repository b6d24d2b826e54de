import { createHash } from "node:crypto";
import { OperatingFault } from "../fault.ts";
import type { SettingDefinition } from "./catalogue/definition.ts";
import type { SETTINGS } from "./catalogue/index.ts";
import { JAVA_MAX_LONG, MAX_LONG } from "./catalogue/kinds.ts";
import { adjustKafkaValue } from "./kafka-values.ts";
import { findSetting, LISTENER_PREFIX, SETTING_DEFINITIONS, type SettingName } from "./names.ts";

export type SettingValues = { readonly [Name in SettingName]: (typeof SETTINGS)[Name]["defaultValue"] };

export type Settings = SettingValues & {
  /** The text of each setting that was given rather than defaulted, by main name. It includes secrets. */
  readonly given: ReadonlyMap<string, string>;
};

export type SettingsInput = Readonly<Record<string, string | number | boolean | undefined>>;

const MAX_QUOTED_CHARS = 80;

export function quoted(text: string): string {
  return JSON.stringify(text.length > MAX_QUOTED_CHARS ? `${text.slice(0, MAX_QUOTED_CHARS)}...` : text);
}

/** Throws an OperatingFault that names the setting and what it allows. */
export function parseSettingValue(name: string, definition: SettingDefinition, text: string): unknown {
  const value = definition.kind.parse(text.trim());
  if (value !== undefined) return value;
  const shown = definition.secret ? "the value" : quoted(text);
  throw new OperatingFault(`${name}: ${shown} is not allowed. It must be ${definition.kind.allowed}.`);
}

/** Fills in the defaults. An unknown name or a bad value throws an OperatingFault. */
export function parseSettings(input: SettingsInput = {}): Settings {
  const values = new Map([...SETTING_DEFINITIONS].map(([name, { defaultValue }]) => [name, defaultValue]));
  const given = new Map<string, string>();
  for (const [givenName, raw] of Object.entries(input)) {
    if (raw === undefined) continue;
    const found = findSetting(givenName);
    if (found === undefined) throw new OperatingFault(`${quoted(givenName)} is not a setting.`);
    const { name, definition } = found;
    if (name !== givenName && input[name] !== undefined) continue;

    const { text } = adjustKafkaValue(name, String(raw).trim());
    if (text === "" && definition.defaultValue === undefined) continue;
    const value = parseSettingValue(givenName, definition, text);
    if (values.has(name)) values.set(name, value);
    given.set(name, text);
  }
  const nodeName = given.get("node.name");
  if (nodeName !== undefined && !given.has("broker.id")) values.set("broker.id", idFromName(nodeName));
  return { ...(Object.fromEntries(values) as SettingValues), given };
}

/** The broker.id of a service that is to get one when it starts. */
export const UNASSIGNED_ID = -1;

export function hasGivenId(settings: Settings): boolean {
  return settings.given.has("broker.id") && settings["broker.id"] !== UNASSIGNED_ID;
}

export function withId(settings: Settings, id: number): Settings {
  return { ...settings, "broker.id": id, given: new Map(settings.given).set("broker.id", String(id)) };
}

/** From 2^30 up, clear of ids given by hand. Of two names that collide, the second is refused when it registers. */
export function idFromName(name: string): number {
  return 2 ** 30 + (createHash("sha256").update(name).digest().readUInt32BE() >>> 2);
}

/** The settings as one listener, and perhaps one SASL mechanism on it, sees them. */
export function settingsForListener(settings: Settings, listener: string, mechanism?: string): Settings {
  const ofListener = `${LISTENER_PREFIX}${listener.toLowerCase()}.`;
  const prefixes =
    mechanism === undefined ? [ofListener] : [ofListener, `${ofListener}${mechanism.toLowerCase()}.`];
  const given = new Map(settings.given);
  const values = new Map<string, unknown>();
  for (const prefix of prefixes) {
    for (const [name, definition] of SETTING_DEFINITIONS) {
      const text = settings.given.get(prefix + name);
      if (text === undefined) continue;
      given.set(name, text);
      values.set(name, parseSettingValue(prefix + name, definition, text));
    }
  }
  return { ...settings, ...Object.fromEntries(values), given };
}

/** A default as Kafka would print it, or undefined if there is none. */
export function defaultText({ defaultValue }: SettingDefinition): string | undefined {
  if (defaultValue === undefined) return undefined;
  return String(defaultValue === MAX_LONG ? JAVA_MAX_LONG : defaultValue);
}
