import { desanitize, sanitize } from "./entity-names.ts";
import type { ConfigValues } from "./image.ts";

/** It holds no secret: a token's password is derived from its id and a key that only brokers have. */
export interface DelegationToken {
  readonly id: string;
  /** Such as "User:alice". Whoever logs in with the token acts as this principal. */
  readonly owner: string;
  readonly requester: string;
  readonly renewers: readonly string[];
  readonly issuedAtMs: number;
  readonly expiresAtMs: number;
  /** No renewal goes past it. */
  readonly maxExpiresAtMs: number;
}

/** The token as the values of the entity that has its id, with the names and the escaping of Kafka's znode. */
export function valuesOfToken(token: DelegationToken): ConfigValues {
  return {
    owner: sanitize(token.owner),
    tokenRequester: sanitize(token.requester),
    renewers: token.renewers.map(sanitize).join(","),
    issueTimestamp: String(token.issuedAtMs),
    maxTimestamp: String(token.maxExpiresAtMs),
    expiryTimestamp: String(token.expiresAtMs),
  };
}

/** Undefined for an entity that has no values. */
export function tokenOf(id: string, values: ConfigValues): DelegationToken | undefined {
  const { owner, tokenRequester = owner, renewers = "" } = values;
  if (owner === undefined || tokenRequester === undefined) return undefined;
  return {
    id,
    owner: desanitize(owner),
    requester: desanitize(tokenRequester),
    renewers: renewers === "" ? [] : renewers.split(",").map(desanitize),
    issuedAtMs: Number(values.issueTimestamp),
    expiresAtMs: Number(values.expiryTimestamp),
    maxExpiresAtMs: Number(values.maxTimestamp),
  };
}

export function allTokens(entities: ReadonlyMap<string, ConfigValues>): DelegationToken[] {
  return [...entities].flatMap(([id, values]) => tokenOf(id, values) ?? []);
}

export function isTokenExpired({ expiresAtMs, maxExpiresAtMs }: DelegationToken, nowMs: number): boolean {
  return !(nowMs <= Math.min(expiresAtMs, maxExpiresAtMs));
}
