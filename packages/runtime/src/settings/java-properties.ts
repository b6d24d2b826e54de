import type { Environment, SettingEntry } from "./sources.ts";

const VARIABLE = "KAFKA_OPTS";

/** The settings that Kafka takes as Java's system properties, and not from its file. */
export const JAVA_PROPERTY_SETTINGS: readonly string[] = [
  "java.security.auth.login.config",
  "zookeeper.sasl.client",
  "zookeeper.sasl.clientconfig",
];

/** Each -Dname=value that Kafka's start script would pass on. It splits the variable at spaces. */
export function javaProperties(environment: Environment): SettingEntry[] {
  return [...(environment[VARIABLE] ?? "").matchAll(/(?<!\S)-D([^\s=]+)=(\S*)/g)].map(
    ([, name = "", value = ""]) => ({ name, value, origin: VARIABLE }),
  );
}
