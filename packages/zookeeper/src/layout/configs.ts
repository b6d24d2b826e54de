import { type ConfigValues, desanitize, type EntityType, sanitize } from "@millrace/metadata";
import { ZnodeJson } from "./znode-json.ts";

const CONFIG_VERSION = 1;

export function configsPath(type: EntityType): string {
  return `/config/${type}`;
}

/** Only a group's name is not yet escaped. That of a user's client is USER/clients/CLIENT. */
export function configPath(type: EntityType, name: string): string {
  return `${configsPath(type)}/${type === "groups" ? sanitize(name) : name}`;
}

/** The entity whose node has this path below its type's folder. */
export function entityNameOf(type: EntityType, nodeName: string): string {
  return type === "groups" ? desanitize(nodeName) : nodeName;
}

export function encodeConfig(values: ConfigValues): string {
  return JSON.stringify({ version: CONFIG_VERSION, config: values });
}

/** A node that is only the parent of others is empty. */
export function decodeConfig(path: string, data: string): ConfigValues {
  return data === "" ? {} : Object.fromEntries(new ZnodeJson(path, data, CONFIG_VERSION).stringMap("config"));
}
