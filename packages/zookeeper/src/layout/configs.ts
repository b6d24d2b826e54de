import type { ConfigValues, EntityType } from "@millrace/metadata";
import { ZnodeJson } from "./znode-json.ts";

export const ENTITY_TYPES: readonly EntityType[] = ["topics", "brokers", "users", "clients"];

const CONFIG_VERSION = 1;

export function configsPath(type: EntityType): string {
  return `/config/${type}`;
}

/** The name is already escaped. That of a user's client is USER/clients/CLIENT. */
export function configPath(type: EntityType, name: string): string {
  return `${configsPath(type)}/${name}`;
}

export function encodeConfig(values: ConfigValues): string {
  return JSON.stringify({ version: CONFIG_VERSION, config: values });
}

/** A node that is only the parent of others is empty. */
export function decodeConfig(path: string, data: string): ConfigValues {
  return data === "" ? {} : Object.fromEntries(new ZnodeJson(path, data, CONFIG_VERSION).stringMap("config"));
}
