import type { SettingDefinition } from "./catalogue/definition.ts";
import { SETTINGS } from "./catalogue/index.ts";
import { KAFKA_SETTING_NAMES } from "./kafka-names.ts";

export type SettingName = keyof typeof SETTINGS;

export const SETTING_DEFINITIONS: ReadonlyMap<string, SettingDefinition> = new Map(Object.entries(SETTINGS));

const MAIN_NAMES: ReadonlyMap<string, string> = new Map(
  [...SETTING_DEFINITIONS].flatMap(([name, { aliases = [] }]) => aliases.map((alias) => [alias, name])),
);

export const LISTENER_PREFIX = "listener.name.";
/** The rest of a listener's settings apply before a client has named its mechanism. */
const PER_MECHANISM = /^(sasl\.(jaas|kerberos|oauthbearer)\.|connections\.max\.reauth\.ms$)/;

export interface FoundSetting {
  /** The main name, with its listener's prefix in lower case if it had one. */
  readonly name: string;
  readonly definition: SettingDefinition;
}

/** Looks a setting up by its main name, an alias, or a name with a listener's prefix. */
export function findSetting(givenName: string): FoundSetting | undefined {
  const name = MAIN_NAMES.get(givenName) ?? givenName;
  const definition = SETTING_DEFINITIONS.get(name);
  if (definition !== undefined) return { name, definition };

  const [ofListener = "", ofMechanism = ""] = listenerSuffixes(name);
  const scoped =
    SETTING_DEFINITIONS.get(ofListener) ??
    (PER_MECHANISM.test(ofMechanism) ? SETTING_DEFINITIONS.get(ofMechanism) : undefined);
  return scoped?.perListener ? { name: name.toLowerCase(), definition: scoped } : undefined;
}

/** What follows the listener's name, and what follows the mechanism's if there is one. */
export function listenerSuffixes(name: string): string[] {
  if (!name.startsWith(LISTENER_PREFIX)) return [];
  const parts = name.slice(LISTENER_PREFIX.length).split(".");
  return [parts.slice(1).join("."), parts.slice(2).join(".")];
}

export function settingNames(): string[] {
  return [...SETTING_DEFINITIONS.keys(), ...MAIN_NAMES.keys()];
}

/** Whether Millrace or Kafka has a setting of this name. */
export function isSettingName(name: string): boolean {
  return findSetting(name) !== undefined || KAFKA_SETTING_NAMES.includes(name);
}
