import {
  ConfigProviders,
  fileEntries,
  isClientListener,
  javaProperties,
  knownFlagEntries,
  listenerName,
  listenerProtocol,
  loadSettings,
  OperatingFault,
  parseListener,
  type SettingEntry,
  type SettingSources,
  type Settings,
  settingsForListener,
  usesSasl,
} from "@millrace/runtime";
import { jaasOptionsIn } from "@millrace/security";
import { classifySetting } from "./classify.ts";
import { blocks, carriesOver, type Finding } from "./finding.ts";

const JAAS_ADVICE =
  "If Kafka has a JAAS file, export its KAFKA_OPTS, or set java.security.auth.login.config to the file's path.";
/** The services' own ports take their settings as if they were listeners of these names. */
const RESERVED_LISTENERS = ["RPC", "GATEWAY"];

function unlessFault<Result>(name: string, work: () => Result): Result | Finding {
  try {
    return work();
  } catch (error) {
    if (error instanceof OperatingFault) return blocks(name, error.message);
    throw error;
  }
}

/** What a mechanism lacks, with which no client that uses it could log in. */
function mechanismProblem(settings: Settings, mechanism: string): string | undefined {
  const options = [...jaasOptionsIn(settings["sasl.jaas.config"] ?? "").keys()];
  if (mechanism === "PLAIN" && settings["sasl.jaas.config"] === undefined)
    return `no users were found for PLAIN. ${JAAS_ADVICE}`;
  if (mechanism === "GSSAPI" && !options.includes("keyTab"))
    return `no keyTab was found for GSSAPI. ${JAAS_ADVICE}`;
  if (mechanism === "OAUTHBEARER" && settings["sasl.oauthbearer.jwks.endpoint.url"] === undefined)
    return "OAUTHBEARER takes only signed tokens here. Set sasl.oauthbearer.jwks.endpoint.url.";
  return undefined;
}

function listenerFindings(settings: Settings, entry: string): Finding[] {
  const name = listenerName(entry);
  if (!isClientListener(settings, name)) return [];
  const findings: Finding[] = [];
  if (RESERVED_LISTENERS.includes(name))
    findings.push(blocks("listeners", `Millrace uses the name ${name} itself. Rename that listener.`));
  const advertised = settings["advertised.listeners"]?.find((one) => listenerName(one) === name) ?? entry;
  if (parseListener(advertised).host === "") {
    const note = `${name} is advertised under the machine's host name, where Kafka looked up its full name. If clients need that, write it here.`;
    findings.push(carriesOver("advertised.listeners", note));
  }
  if (!usesSasl(listenerProtocol(settings, name))) return findings;
  for (const mechanism of settingsForListener(settings, name)["sasl.enabled.mechanisms"]) {
    const problem = mechanismProblem(settingsForListener(settings, name, mechanism), mechanism);
    if (problem !== undefined) findings.push(blocks("sasl.enabled.mechanisms", `On ${name}, ${problem}`));
  }
  return findings;
}

function combinedFindings(settings: Settings): Finding[] {
  const findings = settings.listeners.flatMap((entry) => listenerFindings(settings, entry));
  if (!settings.given.has("log.dirs"))
    findings.push(
      blocks("log.dirs", "It is not set, so Kafka used /tmp/kafka-logs. Write that in the file."),
    );
  return findings;
}

/**
 * A finding for each setting in a Kafka broker's file, and for what is wrong with them together.
 * Throws an OperatingFault only if the file cannot be read.
 */
export function reviewKafkaFile(sources: SettingSources & { readonly file: string }): Finding[] {
  const { file, environment = {}, flags = [] } = sources;
  const entries = [...fileEntries(file), ...knownFlagEntries(flags)];
  const providers = new ConfigProviders(entries, environment);
  const classify = (entry: SettingEntry): Finding =>
    unlessFault(entry.name, () => classifySetting(entry.name, providers.resolve(entry).value));
  const latest = new Map(entries.map((entry) => [entry.name, entry]));
  latest.delete("kafka.defaults.enable");
  const findings = [...latest.values()].map(classify);
  for (const { name, origin } of javaProperties(environment)) {
    if (/^zookeeper\.(ssl\.|client\.secure$)/.test(name) && !latest.has("zookeeper.ssl.client.enable"))
      findings.push(
        blocks(name, `Millrace does not take it from ${origin}. Put the zookeeper.ssl settings in the file.`),
      );
  }
  const loaded = unlessFault(file, () =>
    loadSettings({ ...sources, flags: ["kafka.defaults.enable=true", ...flags] }),
  );
  if ("settings" in loaded) return [...findings, ...combinedFindings(loaded.settings)];
  const isReported = findings.some(
    ({ name, effect }) => effect === "blocks" && loaded.note.includes(`${name}:`),
  );
  return isReported ? findings : [...findings, loaded];
}
