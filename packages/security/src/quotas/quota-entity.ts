import { DEFAULT_ENTITY, desanitize, type EntityConfig, sanitize } from "@millrace/metadata";

export const QUOTA_KEYS = [
  "producer_byte_rate",
  "consumer_byte_rate",
  "request_percentage",
  "controller_mutation_rate",
] as const;
export type QuotaKey = (typeof QUOTA_KEYS)[number];

export const CONNECTION_RATE_KEY = "connection_creation_rate";

/** An address has one quota, and users and client ids have the others. */
export function quotaKeysOf(type: EntityConfig["type"]): readonly string[] {
  return type === "ips" ? [CONNECTION_RATE_KEY] : QUOTA_KEYS;
}

/** Null stands for the default, and undefined for a part that the entity lacks. */
export interface QuotaEntity {
  readonly user?: string | null | undefined;
  readonly clientId?: string | null | undefined;
  /** Never together with another part. */
  readonly ip?: string | null | undefined;
}

export type ConfigNode = Pick<EntityConfig, "type" | "name">;

export const CLIENT_OF_USER = "/clients/";

const nodeName = (name: string | null): string => (name === null ? DEFAULT_ENTITY : sanitize(name));
const entityName = (text: string): string | null => (text === DEFAULT_ENTITY ? null : desanitize(text));

export function nodeOf({ user, clientId, ip }: QuotaEntity): ConfigNode {
  if (ip !== undefined) return { type: "ips", name: nodeName(ip) };
  if (user === undefined) return { type: "clients", name: nodeName(clientId ?? null) };
  return {
    type: "users",
    name: nodeName(user) + (clientId === undefined ? "" : CLIENT_OF_USER + nodeName(clientId)),
  };
}

export function entityOf({ type, name }: ConfigNode): QuotaEntity {
  const [first, second] = name.split(CLIENT_OF_USER).map(entityName);
  if (type === "ips") return { ip: first };
  return type === "clients" ? { clientId: first } : { user: first, clientId: second };
}

/** Undefined for a missing or damaged value. */
export function parseQuota(text: string | undefined): number | undefined {
  const value = Number(text);
  return value > 0 && Number.isFinite(value) ? value : undefined;
}
