import {
  CreateDelegationToken,
  DescribeDelegationToken,
  type DescribedDelegationToken,
  ErrorCode,
  ExpireDelegationToken,
  RenewDelegationToken,
} from "@millrace/protocol";
import { type Principal, parsePrincipal, principalText } from "@millrace/security";
import type { KafkaClient } from "../kafka/client.ts";
import { fromKafka, invalid, succeeded } from "../messages/errors.ts";
import type { ResponseOf } from "../messages/types.ts";
import { checkName, checkRange, quoted } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";

type Token = ResponseOf<"ListTokens">["tokens"][number];

/** Leaves the period to the cluster, or in ExpireDelegationToken, removes the token. */
const NO_PERIOD = -1;
const TOO_MANY =
  "the caller has delegation.token.max.per.user tokens, or all tokens together fill cluster.max.config.bytes.";

function principalOf(text: string, field: string): Principal {
  if (!/^User:./s.test(checkName(text, field))) throw invalid(field, "give a principal such as User:alice.");
  return parsePrincipal(text);
}

function tokenOf(token: Omit<DescribedDelegationToken, "hmac">): Token {
  return {
    id: token.tokenId,
    owner: principalText(token),
    requester: `${token.tokenRequesterPrincipalType}:${token.tokenRequesterPrincipalName}`,
    renewers: token.renewers.map(principalText),
    issuedAtMs: token.issueTimestamp,
    expiresAtMs: token.expiryTimestamp,
    maxExpiresAtMs: token.maxTimestamp,
  };
}

export const listTokens: Handler<"ListTokens"> = async (client, { principals }) => {
  const owners = principals.length === 0 ? null : principals.map((text) => principalOf(text, "principals"));
  const { tokens } = succeeded(await client.request(DescribeDelegationToken, { owners }), "Listing tokens");
  return { tokens: tokens.map(tokenOf).sort((a, b) => a.issuedAtMs - b.issuedAtMs) };
};

export const createToken: Handler<"CreateToken"> = async (client, request) => {
  const owner = request.owner === "" ? undefined : principalOf(request.owner, "owner");
  const renewers = request.renewers.map((text) => principalOf(text, "renewers"));
  const reply = await client.request(
    CreateDelegationToken,
    {
      ownerPrincipalType: owner?.principalType ?? null,
      ownerPrincipalName: owner?.principalName ?? null,
      renewers,
      maxLifetimeMs: checkRange(request.maxLifetimeMs, "maxLifetimeMs", 0) || NO_PERIOD,
    },
    { once: true },
  );
  const errorMessage = reply.errorCode === ErrorCode.POLICY_VIOLATION ? TOO_MANY : null;
  succeeded({ ...reply, errorMessage }, "The token");
  const times = {
    issueTimestamp: reply.issueTimestampMs,
    expiryTimestamp: reply.expiryTimestampMs,
    maxTimestamp: reply.maxTimestampMs,
  };
  return { token: tokenOf({ ...reply, ...times, renewers }), password: reply.hmac.toString("base64") };
};

const subjectOf = (id: string): string => `Token ${quoted(id)}`;

/** Kafka's requests name a token by its HMAC, which whoever may change it may also describe. */
async function hmacOf(client: KafkaClient, id: string): Promise<Buffer> {
  const subject = subjectOf(checkName(id, "id"));
  const { tokens } = succeeded(await client.request(DescribeDelegationToken, { owners: null }), subject);
  const hmac = tokens.find(({ tokenId }) => tokenId === id)?.hmac;
  if (hmac === undefined) throw fromKafka({ errorCode: ErrorCode.DELEGATION_TOKEN_NOT_FOUND }, subject, "id");
  return hmac;
}

export const renewToken: Handler<"RenewToken"> = async (client, { id, periodMs }) => {
  const renewPeriodMs = checkRange(periodMs, "periodMs", 0) || NO_PERIOD;
  const reply = await client.request(RenewDelegationToken, { hmac: await hmacOf(client, id), renewPeriodMs });
  return { expiresAtMs: succeeded(reply, subjectOf(id), "id").expiryTimestampMs };
};

export const expireToken: Handler<"ExpireToken"> = async (client, { id, periodMs }) => {
  const expiryTimePeriodMs = checkRange(periodMs, "periodMs", 0) || NO_PERIOD;
  const request = { hmac: await hmacOf(client, id), expiryTimePeriodMs };
  const reply = await client.request(ExpireDelegationToken, request, { once: true });
  return { expiresAtMs: succeeded(reply, subjectOf(id), "id").expiryTimestampMs };
};
