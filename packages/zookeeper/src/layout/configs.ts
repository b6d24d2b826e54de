import {
  type ConfigValues,
  desanitize,
  type EntityConfig,
  type EntityType,
  sanitize,
} from "@millrace/metadata";
import { decodeToken, encodeToken, TOKENS_PATH } from "./tokens.ts";
import { ZnodeJson } from "./znode-json.ts";

const CONFIG_VERSION = 1;

export function configsPath(type: EntityType): string {
  return type === "tokens" ? TOKENS_PATH : `/config/${type}`;
}

/** Only a group's name is not yet escaped. That of a user's client is USER/clients/CLIENT. */
export function configPath(type: EntityType, name: string): string {
  return `${configsPath(type)}/${type === "groups" ? sanitize(name) : name}`;
}

export function encodeConfig(values: ConfigValues): string {
  return JSON.stringify({ version: CONFIG_VERSION, config: values });
}

/** A node that is only the parent of others is empty. */
export function decodeConfig(path: string, data: string): ConfigValues {
  return data === "" ? {} : Object.fromEntries(new ZnodeJson(path, data, CONFIG_VERSION).stringMap("config"));
}

export function encodeEntity({ type, name, values }: EntityConfig): string {
  return type === "tokens" ? encodeToken(name, values) : encodeConfig(values);
}

/** Reads the node that has this path below its type's folder. */
export function decodeEntity(type: EntityType, nodeName: string, data: string): EntityConfig {
  const path = `${configsPath(type)}/${nodeName}`;
  const values = type === "tokens" ? decodeToken(path, data) : decodeConfig(path, data);
  return { type, name: type === "groups" ? desanitize(nodeName) : nodeName, values };
}
