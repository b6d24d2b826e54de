/** Between a broker and the controller, the field `hmac` holds a token's id. */
import { type DelegationToken, sanitize, tokenOf, valuesOfToken } from "@millrace/metadata";
import {
  CreateDelegationToken,
  ErrorCode,
  ExpireDelegationToken,
  errorResponse,
  Operation,
  RenewDelegationToken,
  ResourceType,
  randomUuid,
} from "@millrace/protocol";
import { expiringToken, newToken, renewedToken, type TokenLifetimes } from "@millrace/security";
import { encodeEntity, MAX_ZNODE_BYTES } from "@millrace/zookeeper";
import { removeExpiredTokens } from "../active/token-expiry.ts";
import { clusterSetting } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import { configLimitProblem } from "./config-limit.ts";
import { defineAdminApi } from "./context.ts";

function lifetimesOf(state: ClusterState): TokenLifetimes {
  return {
    expiryMs: clusterSetting(state, "delegation.token.expiry.time.ms"),
    maxMs: clusterSetting(state, "delegation.token.max.lifetime.ms"),
  };
}

function hasRoomFor(state: ClusterState, token: DelegationToken): boolean {
  const entity = { type: "tokens", name: token.id, values: valuesOfToken(token) } as const;
  const requester = sanitize(token.requester);
  let count = 0;
  for (const values of state.configs("tokens").values()) if (values.tokenRequester === requester) count++;
  return (
    count < clusterSetting(state, "delegation.token.max.per.user") &&
    Buffer.byteLength(encodeEntity(entity)) <= MAX_ZNODE_BYTES &&
    configLimitProblem(state, [entity]) === undefined
  );
}

export const createDelegationToken = defineAdminApi(
  CreateDelegationToken,
  {
    versions: CreateDelegationToken.versions,
    access: { operation: Operation.CREATE_TOKENS, resource: ResourceType.USER },
  },
  (request, context) =>
    context.change((state) => {
      const nowMs = context.clock.nowMs();
      const token = newToken(context.caller, request, {
        id: randomUuid(context.random),
        nowMs,
        lifetimes: lifetimesOf(state),
      });
      if (typeof token === "number") return errorResponse(CreateDelegationToken, request, token);
      if (!hasRoomFor(state, token)) {
        removeExpiredTokens(state, nowMs);
        if (!hasRoomFor(state, token))
          return errorResponse(CreateDelegationToken, request, ErrorCode.POLICY_VIOLATION);
      }
      const { id: tokenId, owner, renewers, expiresAtMs, maxExpiresAtMs } = token;
      state.setConfig("tokens", tokenId, valuesOfToken(token));
      context.audit("CreateDelegationToken", { tokenId, owner, renewers, expiresAtMs, maxExpiresAtMs });
      return {
        tokenId,
        issueTimestampMs: nowMs,
        expiryTimestampMs: expiresAtMs,
        maxTimestampMs: maxExpiresAtMs,
      };
    }),
);

function storedToken(state: ClusterState, id: Buffer): DelegationToken | undefined {
  return tokenOf(id.toString(), state.config("tokens", id.toString()));
}

export const renewDelegationToken = defineAdminApi(
  RenewDelegationToken,
  { versions: RenewDelegationToken.versions, access: "open" },
  ({ hmac, renewPeriodMs: periodMs }, { caller, clock, change, audit }) =>
    change((state) => {
      const stored = storedToken(state, hmac);
      if (stored === undefined) return { errorCode: ErrorCode.DELEGATION_TOKEN_NOT_FOUND };
      const token = renewedToken(stored, caller.principal, {
        periodMs,
        nowMs: clock.nowMs(),
        lifetimes: lifetimesOf(state),
      });
      if (typeof token === "number") return { errorCode: token };
      state.setConfig("tokens", token.id, valuesOfToken(token));
      audit("RenewDelegationToken", { tokenId: token.id, expiresAtMs: token.expiresAtMs });
      return { expiryTimestampMs: token.expiresAtMs };
    }),
);

export const expireDelegationToken = defineAdminApi(
  ExpireDelegationToken,
  { versions: ExpireDelegationToken.versions, access: "open" },
  ({ hmac, expiryTimePeriodMs: periodMs }, { caller, clock, change, audit }) =>
    change((state) => {
      const stored = storedToken(state, hmac);
      if (stored === undefined) return { errorCode: ErrorCode.DELEGATION_TOKEN_NOT_FOUND };
      const token = expiringToken(stored, caller.principal, { periodMs, nowMs: clock.nowMs() });
      if (typeof token === "number") return { errorCode: token };
      state.setConfig("tokens", token.id, periodMs < 0 ? {} : valuesOfToken(token));
      audit("ExpireDelegationToken", { tokenId: token.id, expiresAtMs: token.expiresAtMs });
      return { expiryTimestampMs: token.expiresAtMs };
    }),
);
