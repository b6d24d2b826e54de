import { isIP } from "node:net";
import type { ClusterImage, EntityConfig } from "@millrace/metadata";
import { MAX_ENTITY_NAME_CHARS } from "@millrace/metadata";
import {
  type AlterClientQuotasRequest,
  type AlterClientQuotasResponse,
  type ComponentData,
  type DescribeClientQuotasRequest,
  type DescribeClientQuotasResponse,
  ErrorCode,
  type Input,
  type OpData,
} from "@millrace/protocol";
import { type ApiError, apiError, invalid, NO_ERROR } from "../api-error.ts";
import {
  CONNECTION_RATE_KEY,
  entityOf,
  nodeOf,
  parseQuota,
  type QuotaEntity,
  quotaKeysOf,
} from "./quota-entity.ts";

type ConfigSource = Pick<ClusterImage, "config" | "configs">;
type EntityComponents = AlterClientQuotasRequest["entries"][number]["entity"];

const USER = "user";
const CLIENT_ID = "client-id";
const IP = "ip";
const FRACTIONAL_KEYS = ["request_percentage", "controller_mutation_rate"];
const Match = { EXACT: 0, DEFAULT: 1, ANY: 2 } as const;

const hasRepeats = (names: readonly string[]): boolean => new Set(names).size < names.length;

function componentsOf({ user, clientId, ip }: QuotaEntity): EntityComponents {
  return [
    ...(ip === undefined ? [] : [{ entityType: IP, entityName: ip }]),
    ...(user === undefined ? [] : [{ entityType: USER, entityName: user }]),
    ...(clientId === undefined ? [] : [{ entityType: CLIENT_ID, entityName: clientId }]),
  ];
}

function validateComponents(components: readonly ComponentData[]): ApiError | undefined {
  const types = components.map(({ entityType }) => entityType);
  if (types.includes("") || hasRepeats(types)) return invalid("entityType must be given, and only once.");
  if (types.includes(IP) && types.length > 1)
    return invalid("entityType ip cannot be combined with another.");
  for (const { entityType, matchType, match } of components) {
    if (![USER, CLIENT_ID, IP].includes(entityType))
      return apiError(ErrorCode.UNSUPPORTED_VERSION, `entityType ${entityType} is unknown.`);
    if (matchType < Match.EXACT || matchType > Match.ANY)
      return invalid(`matchType ${matchType} is unknown.`);
    if ((matchType === Match.EXACT) === (match === null))
      return invalid("match must be given for an exact match, and only then.");
  }
  return undefined;
}

function matches({ components, strict }: DescribeClientQuotasRequest, entity: EntityComponents): boolean {
  if (strict && entity.length !== components.length) return false;
  return components.every(({ entityType, matchType, match }) =>
    entity.some(
      (part) => part.entityType === entityType && (matchType === Match.ANY || part.entityName === match),
    ),
  );
}

export function describeClientQuotas(
  image: ConfigSource,
  request: DescribeClientQuotasRequest,
): Input<DescribeClientQuotasResponse> {
  const found = validateComponents(request.components);
  if (found !== undefined) return { ...found, entries: null };
  const all = (["users", "clients", "ips"] as const).flatMap((type) =>
    [...image.configs(type)].map(([name, config]) => ({
      entity: componentsOf(entityOf({ type, name })),
      values: quotaKeysOf(type)
        .map((key) => ({ key, value: parseQuota(config[key]) }))
        .filter(({ value }) => value !== undefined),
    })),
  );
  return {
    ...NO_ERROR,
    entries: all.filter(({ entity, values }) => values.length > 0 && matches(request, entity)),
  };
}

function validateEntity(parts: EntityComponents): ApiError | undefined {
  const types = parts.map(({ entityType }) => entityType);
  if (types.length === 1 && types[0] === IP) {
    const address = parts[0]?.entityName ?? null;
    const isAddress = address === null || (isIP(address) !== 0 && !address.includes("%"));
    return isAddress ? undefined : invalid("entityName must be an IP address.");
  }
  if (types.length === 0 || hasRepeats(types) || types.some((type) => type !== USER && type !== CLIENT_ID)) {
    return invalid(`entity must be a ${USER}, a ${CLIENT_ID}, one of each, or an ${IP}.`);
  }
  const isBad = (name: string | null): boolean => name === "" || (name?.length ?? 0) > MAX_ENTITY_NAME_CHARS;
  return parts.some(({ entityName }) => isBad(entityName))
    ? invalid(`entityName must have 1 to ${MAX_ENTITY_NAME_CHARS} characters.`)
    : undefined;
}

function validateOps(entity: EntityComponents, ops: readonly OpData[]): ApiError | undefined {
  const keys = quotaKeysOf(nodeOfComponents(entity).type);
  if (hasRepeats(ops.map(({ key }) => key))) return invalid("ops names a key twice.");
  for (const { key, value, remove } of ops) {
    if (remove) continue;
    if (!keys.includes(key)) return invalid(`key ${key} is not one of ${keys.join(", ")}.`);
    if (key === CONNECTION_RATE_KEY && value >= 2 ** 31) return invalid(`${key} must be below 2^31.`);
    if (!(value > 0 && value <= 2 ** 63)) return invalid(`${key} must be above 0 and at most 2^63.`);
    if (!FRACTIONAL_KEYS.includes(key) && !Number.isInteger(value))
      return invalid(`${key} must be a whole number.`);
  }
  return undefined;
}

function nodeOfComponents(entity: EntityComponents): ReturnType<typeof nodeOf> {
  const nameOf = (type: string): string | null | undefined =>
    entity.find(({ entityType }) => entityType === type)?.entityName;
  return nodeOf({ user: nameOf(USER), clientId: nameOf(CLIENT_ID), ip: nameOf(IP) });
}

/** Each config is the whole new value of a node, a user's credentials included. */
export function planAlterClientQuotas(
  image: ConfigSource,
  request: AlterClientQuotasRequest,
): { configs: EntityConfig[]; response: Input<AlterClientQuotasResponse> } {
  const configs = new Map<string, EntityConfig>();

  const mentions = new Map<string, number>();
  for (const { entity } of request.entries) {
    if (validateEntity(entity) !== undefined) continue;
    const { type, name } = nodeOfComponents(entity);
    mentions.set(`${type}/${name}`, (mentions.get(`${type}/${name}`) ?? 0) + 1);
  }

  function plan(entity: EntityComponents, ops: readonly OpData[]): ApiError {
    const { type, name } = nodeOfComponents(entity);
    if (mentions.get(`${type}/${name}`) !== 1) return invalid("entity appears twice in the request.");
    const values = new Map(Object.entries(image.config(type, name)));
    for (const { key, value, remove } of ops) {
      // The node also holds a user's credentials, which this API must not remove.
      if (!quotaKeysOf(type).includes(key)) continue;
      if (remove) values.delete(key);
      else values.set(key, String(value));
    }
    configs.set(`${type}/${name}`, { type, name, values: Object.fromEntries(values) });
    return NO_ERROR;
  }

  const entries = request.entries.map(({ entity, ops }) => ({
    entity,
    ...(validateEntity(entity) ?? validateOps(entity, ops) ?? plan(entity, ops)),
  }));
  return { configs: request.validateOnly ? [] : [...configs.values()], response: { entries } };
}
