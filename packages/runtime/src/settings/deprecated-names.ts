import { formatListener } from "../address.ts";
import type { SettingEntry } from "./sources.ts";

type Layers = readonly (readonly SettingEntry[])[];

const TIMESTAMP_BOUND = "log.message.timestamp.difference.max.ms";

const listenerOf = (host: string, port: string): string => formatListener("PLAINTEXT", { host, port });

/**
 * Translates the deprecated settings of Kafka 2 and 3 to their replacements, unless those are given too.
 * `resolveValue` resolves placeholders, and an empty `defaultHost` is every interface.
 */
export function replaceDeprecatedNames(
  layers: Layers,
  resolveValue: (one: SettingEntry) => SettingEntry,
  defaultHost = "127.0.0.1",
): Layers {
  const given = new Map(layers.flat().map((one) => [one.name, one]));
  const textOf = (name: string): string | undefined => {
    const entry = given.get(name);
    return (entry && resolveValue(entry).value.trim()) || undefined;
  };
  const derived: SettingEntry[] = [];
  const replaced = new Set<string>();
  const derive = (name: string, oldNames: readonly string[], value: () => string): void => {
    if (given.has(name)) return;
    const old = given.get(oldNames.find(textOf) ?? "");
    if (old === undefined) return;
    derived.push({ ...resolveValue(old), name, value: value() });
    for (const oldName of oldNames) replaced.add(oldName);
  };

  // Loopback stays the default, unless the broker is meant to be reached under another name.
  const host = (): string => textOf("host.name") ?? (textOf("advertised.host.name") ? "" : defaultHost);
  const port = (): string => textOf("port") ?? "9092";
  const advertised = ["advertised.host.name", "advertised.port"];
  const boundBy = ["host.name", "port", ...(given.has("advertised.listeners") ? [] : advertised)];
  derive("listeners", boundBy, () => listenerOf(host(), port()));
  if (/(^|,)\s*PLAINTEXT:/i.test(textOf("listeners") ?? "PLAINTEXT:")) {
    derive("advertised.listeners", advertised, () =>
      listenerOf(textOf("advertised.host.name") ?? host(), textOf("advertised.port") ?? port()),
    );
  }
  for (const side of ["before", "after"])
    derive(`log.message.timestamp.${side}.max.ms`, [TIMESTAMP_BOUND], () => textOf(TIMESTAMP_BOUND) ?? "");
  return [derived, ...layers.map((layer) => layer.filter(({ name }) => !replaced.has(name)))];
}
