/** Says of each setting of a Kafka 2.8 to 3.9 cluster whether it carries over, has no effect, or blocks a takeover. */
import { dynamicBrokerConfig, hasEffect, TOPIC_CONFIGS_BY_NAME } from "@millrace/metadata";
import { adjustKafkaValue, findSetting, isProviderSetting, listenerSuffixes } from "@millrace/runtime";
import { BLOCKING_SETTINGS } from "./blocking-settings.ts";
import { blocks, carriesOver, type Finding, noEffect } from "./finding.ts";
import { whyUnused } from "./unused-settings.ts";

export type { Finding } from "./finding.ts";

const OLD_ADDRESS = "It stands in for listeners or advertised.listeners where those are missing.";
const INTER_BROKER = "The services reach each other on that listener's host, on ports of their own.";

/** These are no settings of Millrace's, but others are worked out from them. */
const TRANSLATED: ReadonlyMap<string, string> = new Map(
  Object.entries({
    "advertised.host.name": OLD_ADDRESS,
    "advertised.port": OLD_ADDRESS,
    "host.name": OLD_ADDRESS,
    port: OLD_ADDRESS,
    "inter.broker.listener.name": INTER_BROKER,
    "security.inter.broker.protocol": INTER_BROKER,
    "log.message.timestamp.difference.max.ms":
      "It is the default of log.message.timestamp.before.max.ms and log.message.timestamp.after.max.ms.",
  }),
);

/** What is read only at the start, and decides who may connect, and where. */
const ACCESS = /^(ssl\.|sasl\.|listener\.|(advertised\.)?listeners$)/;
/** They are stored and described. */
const UNUSED_TOPIC_CONFIGS = [
  "compression.lz4.level",
  "message.downconversion.enable",
  "message.format.version",
  "preallocate",
];
const UNKNOWN = "Neither Kafka nor Millrace has this setting. If a plug-in read it, it can be removed.";

function blockingFinding(name: string, value: string): Finding | undefined {
  const rule = [name, ...listenerSuffixes(name)].map((one) => BLOCKING_SETTINGS.get(one)).find(Boolean);
  return value !== "" && rule?.blocks(value) ? blocks(name, rule.note) : undefined;
}

function unusedFinding(name: string): Finding {
  const names = [name, ...listenerSuffixes(name)];
  const reason = names.map(whyUnused).find(Boolean);
  if (names.slice(1).some((one) => findSetting(one) !== undefined))
    return noEffect(name, "It cannot be set for one listener. Give it without the prefix.");
  return noEffect(name, reason ?? UNKNOWN);
}

/** For a line of server.properties, with its placeholders filled in. */
export function classifySetting(name: string, given: string): Finding {
  const value = given.trim();
  const blocking = blockingFinding(name, value);
  if (blocking !== undefined) return blocking;
  const found = findSetting(name);
  if (found === undefined) {
    const note = isProviderSetting(name) ? "" : TRANSLATED.get(name);
    return note === undefined ? unusedFinding(name) : carriesOver(name, note);
  }
  const { kind, defaultValue } = found.definition;
  const { text, note = "" } = adjustKafkaValue(found.name, value);
  if ((text === "" && defaultValue === undefined) || kind.parse(text) !== undefined)
    return carriesOver(name, note.charAt(0).toUpperCase() + note.slice(1));
  return blocks(name, `Millrace cannot use its value. It must be ${kind.allowed}.`);
}

/** For what kafka-configs stored under /config/brokers. The entity is a broker's id, or the default. */
export function classifyDynamicConfig(entity: string, name: string, given: string): Finding {
  const value = given.trim();
  const blocking = blockingFinding(name, value);
  if (blocking !== undefined) return blocking;
  const config = dynamicBrokerConfig(name);
  if (config !== undefined && hasEffect(entity, name)) {
    if (config.type.parse(value) !== undefined) return carriesOver(name);
    return blocks(
      name,
      `Millrace cannot use its value. Change it with kafka-configs to ${config.type.allowed}.`,
    );
  }
  if (config !== undefined && config.effect !== "nowhere")
    return noEffect(name, "It cannot differ between brokers. Set it with kafka-configs --entity-default.");
  if (findSetting(name) === undefined && !TRANSLATED.has(name)) return unusedFinding(name);
  const note = "Millrace reads it only from the settings file. Put it there.";
  return ACCESS.test(name) ? blocks(name, note) : noEffect(name, note);
}

/** For a topic's own config. */
export function classifyTopicConfig(name: string, value: string): Finding {
  if (name === "remote.storage.enable" && value.trim().toLowerCase() === "true") {
    return blocks(
      name,
      "Millrace cannot read what Kafka's plug-in has stored. Copy the topic with MirrorMaker, or turn its tiering off.",
    );
  }
  if (UNUSED_TOPIC_CONFIGS.includes(name)) return unusedFinding(name);
  const definition = TOPIC_CONFIGS_BY_NAME.get(name);
  if (definition === undefined) return noEffect(name, "Millrace has no such topic config.");
  if (definition.type.parse(value) !== undefined) return carriesOver(name);
  const note = `It must be ${definition.type.allowed}. Change it with kafka-configs`;
  // The broker's default would delete records by other rules than the topic's owner chose.
  if (/^(cleanup\.policy|retention\.)/.test(name))
    return blocks(name, `Millrace cannot use its value. ${note}.`);
  return noEffect(name, `${note}, or else the broker's default applies.`);
}
