/** The files that `millrace adopt` leaves in each log folder, so that Kafka's settings file needs no change. */
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { OperatingFault } from "../fault.ts";
import { JAVA_PROPERTY_SETTINGS } from "./java-properties.ts";
import { LISTENER_PREFIX } from "./names.ts";
import type { Settings } from "./settings.ts";
import { fileEntries, type SettingEntry } from "./sources.ts";

export const ADOPTED_FILE = "adopted.properties";
/** The key and certificate of the mutual TLS between services. Only a secured cluster has it. */
export const SERVICE_IDENTITY_FILE = "service-identity.pem";
const VERSION = 1;

/** It remembers what Kafka had from its command line. */
export function encodeAdoptedFile({ given }: Settings): string {
  const values = JAVA_PROPERTY_SETTINGS.flatMap((name) => {
    const value = given.get(name);
    if (value === undefined) return [];
    const isRelativePath = name === "java.security.auth.login.config" && !/^(=|file:)/.test(value);
    return `${name}=${(isRelativePath ? resolve(value) : value).replaceAll("\\", "\\\\")}`;
  });
  return [
    "# Written by millrace adopt. The services' own settings win over these.",
    `version=${VERSION}`,
    "kafka.defaults.enable=true",
    ...values,
    "",
  ].join("\n");
}

/** Any one folder will do, since another's disk may have failed. */
export function findInLogDirs(settings: Settings, name: string): string | undefined {
  if (!settings.given.has("log.dirs")) return undefined;
  return settings["log.dirs"].map((folder) => join(folder, name)).find((path) => existsSync(path));
}

/** Empty unless the log folders were adopted. */
export function adoptedEntries(settings: Settings): SettingEntry[] {
  const path = findInLogDirs(settings, ADOPTED_FILE);
  if (path === undefined) return [];
  const entries = fileEntries(path);
  const version = Number(entries.find(({ name }) => name === "version")?.value);
  if (version > VERSION) {
    throw new OperatingFault(
      `${path} has format version ${version}, and this Millrace reads up to ${VERSION}. Use a newer release.`,
    );
  }
  const identity = findInLogDirs(settings, SERVICE_IDENTITY_FILE);
  const tls =
    identity === undefined || settings.given.has("rpc.security.protocol")
      ? []
      : Object.entries({
          "rpc.security.protocol": "SSL",
          [`${LISTENER_PREFIX}rpc.ssl.keystore.location`]: identity,
          [`${LISTENER_PREFIX}rpc.ssl.truststore.location`]: identity,
        }).map(([name, value]) => ({ name, value, origin: identity }));
  return [...entries.filter(({ name }) => name !== "version"), ...tls];
}
