import { closest, distance } from "fastest-levenshtein";
import { errorMessage, OperatingFault } from "../fault.ts";
import { adoptedEntries } from "./adopted-folder.ts";
import { replaceDeprecatedNames } from "./deprecated-names.ts";
import { type DerivedSettings, jaasFileSettings } from "./jaas-settings.ts";
import { JAVA_PROPERTY_SETTINGS, javaProperties } from "./java-properties.ts";
import { INTER_BROKER_SETTINGS, kafkaDefaults, serviceDefaults } from "./kafka-defaults.ts";
import { isKafkaSetting, KAFKA_SETTING_NAMES } from "./kafka-names.ts";
import { adjustKafkaValue } from "./kafka-values.ts";
import { findSetting, listenerSuffixes, settingNames } from "./names.ts";
import { ConfigProviders, isProviderSetting } from "./providers.ts";
import { parseSettings, quoted, type Settings, type SettingsInput } from "./settings.ts";
import {
  type Environment,
  environmentEntries,
  fileEntries,
  flagEntries,
  type SettingEntry,
} from "./sources.ts";

export interface SettingSources {
  readonly file?: string | undefined;
  readonly environment?: Environment;
  /** Each is name=value. */
  readonly flags?: readonly string[];
  /** The launcher has filled in the placeholders, so what still looks like one is plain text. */
  readonly isResolved?: boolean;
}

export interface LoadedSettings {
  readonly settings: Settings;
  readonly warnings: readonly string[];
}

const MAX_NAME_CHARS = 200;
const MAX_UNKNOWN_WARNINGS = 20;

/** Flags win over the environment, which wins over the file, which wins over what adopted log folders say. */
export function loadSettings(sources: SettingSources): LoadedSettings {
  const { file, environment = {}, flags = [] } = sources;
  const fromFlags = knownFlagEntries(flags);
  const fromFile = file === undefined ? [] : fileEntries(file);
  return resolveSettings([fromFile, environmentEntries(environment), fromFlags], sources, adoptedEntries);
}

/** Reads settings that a program gives by name. An unknown name throws an OperatingFault. */
export function resolveInput(input: SettingsInput, environment: Environment): Settings {
  const entries = Object.entries(input).flatMap(([name, value]) =>
    value === undefined ? [] : { name, value: String(value), origin: "settings" },
  );
  const providers = new ConfigProviders(entries, environment);
  const resolved = entries
    .filter(({ name }) => findSetting(name) !== undefined || !isProviderSetting(name))
    .map((one) => providers.resolve(one))
    .map((one) => (one.isProvided ? check(one) : one));
  return parseSettings(Object.fromEntries(resolved.map(({ name, value }) => [name, value])));
}

/** A file or an environment may hold settings of plug-ins and other tools, but an unknown flag is a mistake. */
export function knownFlagEntries(pairs: readonly string[]): SettingEntry[] {
  const entries = flagEntries(pairs);
  const unknown = entries.find(isUnknown);
  if (unknown !== undefined) throw new OperatingFault(describeUnknown(unknown));
  return entries;
}

/** Adds values for the settings that were not given. */
function withDerived(settings: Settings, derived: DerivedSettings): Settings {
  if (Object.keys(derived).length === 0) return settings;
  return parseSettings({ ...derived, ...Object.fromEntries(settings.given) });
}

/**
 * Later layers win. A bad value that is not overridden throws an OperatingFault.
 * `lowestLayerFor` gives entries that can be found only once the others are known.
 */
export function resolveSettings(
  layers: readonly (readonly SettingEntry[])[],
  { environment = {}, isResolved = false }: Pick<SettingSources, "environment" | "isResolved"> = {},
  lowestLayerFor: (settings: Settings) => SettingEntry[] = () => [],
): LoadedSettings {
  const providers = new ConfigProviders(layers.flat(), environment);
  const resolveValue = (one: SettingEntry): SettingEntry => (isResolved ? one : providers.resolve(one));
  let given = resolveLayers(replaceDeprecatedNames(layers, resolveValue), resolveValue);
  const lowest = lowestLayerFor(given.settings);
  const isKafkaFile = given.settings.given.has("kafka.defaults.enable")
    ? given.settings["kafka.defaults.enable"]
    : lowest.length > 0;
  if (!isKafkaFile) {
    const settings = withDerived(given.settings, jaasFileSettings(given.settings));
    return {
      settings,
      warnings: [...given.notes, ...loopbackWarnings(settings), ...warningsFor(given.entries)],
    };
  }

  const fromJava = javaProperties(environment).filter(({ name }) => JAVA_PROPERTY_SETTINGS.includes(name));
  given = resolveLayers(
    replaceDeprecatedNames([lowest, fromJava, ...layers], resolveValue, ""),
    resolveValue,
  );
  const { entries, notes } = given;
  const [interBroker = "PLAINTEXT"] = INTER_BROKER_SETTINGS.flatMap((setting) => {
    const entry = entries.findLast(({ name }) => name === setting);
    return (entry && resolveValue(entry).value.trim().toUpperCase()) || [];
  });
  let settings = withDerived(given.settings, kafkaDefaults(given.settings));
  settings = withDerived(settings, jaasFileSettings(settings));
  settings = withDerived(settings, serviceDefaults(settings, interBroker));
  const others = entries.filter(({ name }) => !INTER_BROKER_SETTINGS.includes(name));
  return { settings, warnings: [...notes, ...warningsFor(others)] };
}

/** `notes` tell of values that are not used as they were written. */
function resolveLayers(
  current: readonly (readonly SettingEntry[])[],
  resolveValue: (one: SettingEntry) => SettingEntry,
): { settings: Settings; notes: string[]; entries: SettingEntry[] } {
  const chosen = new Map(current.flatMap((layer) => [...byMainName(layer)]));
  for (const [name, entry] of chosen) chosen.set(name, check(resolveValue(entry)));
  const settings = parseSettings(Object.fromEntries([...chosen].map(([name, { value }]) => [name, value])));
  const adjusted = [...chosen].flatMap(([name, { value, origin }]) => {
    const { note } = adjustKafkaValue(name, value.trim());
    return note === undefined ? [] : `${origin}: ${name}: ${note}`;
  });
  const notUtf8 = [...chosen.values()]
    .filter(({ isLatin1 }) => isLatin1)
    .map(
      ({ name, origin }) =>
        `${origin}: ${name} is not UTF-8, so it is read as ISO 8859-1. Save the file as UTF-8.`,
    );
  const entries = current.flat().filter(({ name }) => !isProviderSetting(name));
  return { settings, notes: [...notUtf8, ...adjusted], entries };
}

/** Kafka listens on every interface by default, so its users often give the advertised address alone. */
function loopbackWarnings({ given, "advertised.listeners": advertised = [] }: Settings): string[] {
  const isLocal = (entry: string): boolean => /:\/\/(localhost:|127\.|\[::1\])/i.test(entry);
  if (given.has("listeners") || advertised.every(isLocal)) return [];
  return [
    "advertised.listeners is set, but listeners is not, so brokers listen on 127.0.0.1 alone. For every interface, set listeners=PLAINTEXT://:9092.",
  ];
}

/** The last line for a name wins, as in Java, but an alias never beats the main name. */
function byMainName(layer: readonly SettingEntry[]): Map<string, SettingEntry> {
  const chosen = new Map<string, SettingEntry>();
  for (const entry of layer) {
    const name = findSetting(entry.name)?.name;
    if (name === undefined) continue;
    if (entry.name === name || chosen.get(name)?.name !== name) chosen.set(name, entry);
  }
  return chosen;
}

function check(entry: SettingEntry): SettingEntry {
  const { name, value, origin, isProvided } = entry;
  try {
    parseSettings({ [name]: value });
    return entry;
  } catch (cause) {
    if (!isProvided)
      throw new OperatingFault(`${origin}: ${errorMessage(cause)}${hintFor(value)}`, { cause });
    const allowed = findSetting(name)?.definition.kind.allowed;
    throw new OperatingFault(`${origin}: ${name}: the provided value is not allowed. It must be ${allowed}.`);
  }
}

function hintFor(value: string): string {
  if (/^["']/.test(value)) return " Leave out the quotation marks.";
  return /\s#/.test(value) ? " A comment needs a line of its own." : "";
}

function isUnknown({ name }: SettingEntry): boolean {
  return findSetting(name) === undefined && ![name, ...listenerSuffixes(name)].some(isKafkaSetting);
}

function warningsFor(entries: readonly SettingEntry[]): string[] {
  const unused = [...new Map(entries.map((one) => [one.name, one])).values()].filter(
    ({ name }) => findSetting(name) === undefined,
  );
  const unknown = unused.filter(isUnknown);
  const warnings = unknown
    .slice(0, MAX_UNKNOWN_WARNINGS)
    .map((one) => `${describeUnknown(one)} It is ignored.`);
  if (unknown.length > warnings.length)
    warnings.push(`${unknown.length - warnings.length} more names are not settings.`);

  const unsupported = unused.filter((one) => !isUnknown(one)).map(({ name }) => name);
  if (unsupported.length > 0) {
    warnings.push(`Ignoring Kafka settings that have no meaning in Millrace: ${unsupported.join(", ")}.`);
  }
  return warnings;
}

function describeUnknown({ name, origin }: SettingEntry): string {
  const nearest = nearestName(name);
  if (nearest !== undefined) return `${origin}: ${quoted(name)} is not a setting. Did you mean ${nearest}?`;
  // A line that looks like no setting may be a piece of a secret that lost its backslash.
  const shown = /^[a-z][\w-]*(\.[\w-]+)+$/.test(name) ? quoted(name) : "this";
  return `${origin}: ${shown} is not a setting.`;
}

function nearestName(name: string): string | undefined {
  if (name.length > MAX_NAME_CHARS) return undefined;
  const candidates = [...settingNames(), ...KAFKA_SETTING_NAMES];
  const matches = [name, ...listenerSuffixes(name)].map((ending) => {
    const normalized = ending.toLowerCase().replace(/[_-]/g, ".");
    const nearest = closest(normalized, candidates);
    return {
      name: name.slice(0, name.length - ending.length) + nearest,
      nearest,
      edits: distance(normalized, nearest),
    };
  });
  const near = matches.filter(({ nearest, edits }) => edits <= Math.max(2, nearest.length / 3));
  return near.sort((a, b) => a.edits - b.edits)[0]?.name;
}
