/** The rules of delegation tokens (KIP-48 and KIP-373). */
import { type DelegationToken, isTokenExpired, MAX_ENTITY_NAME_CHARS } from "@millrace/metadata";
import { type CreateDelegationTokenRequest, ErrorCode, Operation, ResourceType } from "@millrace/protocol";
import type { Caller } from "../authorization/caller.ts";

const MAX_RENEWERS = 100;

export interface Principal {
  readonly principalType: string;
  readonly principalName: string;
}

export interface TokenLifetimes {
  /** Until a renewal is due. */
  readonly expiryMs: number;
  readonly maxMs: number;
}

export const principalText = ({ principalType, principalName }: Principal): string =>
  `${principalType}:${principalName}`;

export function parsePrincipal(text: string): Principal {
  const colon = text.indexOf(":");
  return { principalType: text.slice(0, Math.max(colon, 0)), principalName: text.slice(colon + 1) };
}

/** The owner and the requester, as CreateDelegationToken and DescribeDelegationToken give them. */
export function principalFields(
  owner: string,
  requester: string,
): Principal & { tokenRequesterPrincipalType: string; tokenRequesterPrincipalName: string } {
  const { principalType, principalName } = parsePrincipal(requester);
  return {
    ...parsePrincipal(owner),
    tokenRequesterPrincipalType: principalType,
    tokenRequesterPrincipalName: principalName,
  };
}

export function ownerAskedFor(request: CreateDelegationTokenRequest, requester: string): string {
  return request.ownerPrincipalName
    ? `${request.ownerPrincipalType}:${request.ownerPrincipalName}`
    : requester;
}

/** As in Kafka, whoever requested a token for another user may see it, but must be a renewer to change it. */
function mayChange({ owner, renewers }: DelegationToken, principal: string): boolean {
  return principal === owner || renewers.includes(principal);
}

/** Describing a token gives its password, so either ACL is as strong as being the owner. */
export function mayDescribeToken(caller: Caller, token: DelegationToken): boolean {
  return (
    caller.principal === token.requester ||
    mayChange(token, caller.principal) ||
    caller.mayWithoutAudit(Operation.DESCRIBE, ResourceType.DELEGATION_TOKEN, token.id) ||
    caller.mayWithoutAudit(Operation.DESCRIBE_TOKENS, ResourceType.USER, token.owner)
  );
}

const later = (nowMs: number, periodMs: number): number =>
  Math.min(nowMs + periodMs, Number.MAX_SAFE_INTEGER);
/** A request that names no period gets the longest. */
const atMost = (askedMs: number, limitMs: number): number =>
  askedMs > 0 ? Math.min(askedMs, limitMs) : limitMs;

export function newToken(
  caller: Caller,
  request: CreateDelegationTokenRequest,
  { id, nowMs, lifetimes }: { id: string; nowMs: number; lifetimes: TokenLifetimes },
): DelegationToken | ErrorCode {
  const requester = caller.principal;
  const owner = ownerAskedFor(request, requester);
  if (owner !== requester && !caller.may(Operation.CREATE_TOKENS, ResourceType.USER, owner))
    return ErrorCode.DELEGATION_TOKEN_AUTHORIZATION_FAILED;
  const named = [parsePrincipal(owner), ...request.renewers];
  if (named.some(({ principalType }) => principalType !== "User")) return ErrorCode.INVALID_PRINCIPAL_TYPE;
  if (
    request.renewers.length > MAX_RENEWERS ||
    named.some(({ principalName }) => principalName.length > MAX_ENTITY_NAME_CHARS)
  )
    return ErrorCode.INVALID_REQUEST;
  const maxExpiresAtMs = later(nowMs, atMost(request.maxLifetimeMs, lifetimes.maxMs));
  const expiresAtMs = Math.min(maxExpiresAtMs, later(nowMs, lifetimes.expiryMs));
  const renewers = request.renewers.map(principalText);
  return { id, owner, requester, renewers, issuedAtMs: nowMs, expiresAtMs, maxExpiresAtMs };
}

export function renewedToken(
  token: DelegationToken,
  principal: string,
  { periodMs, nowMs, lifetimes }: { periodMs: number; nowMs: number; lifetimes: TokenLifetimes },
): DelegationToken | ErrorCode {
  if (isTokenExpired(token, nowMs)) return ErrorCode.DELEGATION_TOKEN_EXPIRED;
  if (!mayChange(token, principal)) return ErrorCode.DELEGATION_TOKEN_OWNER_MISMATCH;
  return {
    ...token,
    expiresAtMs: Math.min(token.maxExpiresAtMs, later(nowMs, atMost(periodMs, lifetimes.expiryMs))),
  };
}

/** After a negative period the token is to be removed. */
export function expiringToken(
  token: DelegationToken,
  principal: string,
  { periodMs, nowMs }: { periodMs: number; nowMs: number },
): DelegationToken | ErrorCode {
  if (!mayChange(token, principal)) return ErrorCode.DELEGATION_TOKEN_OWNER_MISMATCH;
  if (periodMs < 0) return { ...token, expiresAtMs: nowMs };
  if (isTokenExpired(token, nowMs)) return ErrorCode.DELEGATION_TOKEN_EXPIRED;
  return { ...token, expiresAtMs: Math.min(token.maxExpiresAtMs, later(nowMs, periodMs)) };
}
