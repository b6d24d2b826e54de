/**
 * The controller stores tokens, and never sees an HMAC: a broker sends it a token's id in that field,
 * and fills the field in on the way back. So only brokers need delegation.token.secret.key.
 */
import { allTokens } from "@millrace/metadata";
import {
  type Api,
  type ApiHandler,
  CreateDelegationToken,
  DescribeDelegationToken,
  ErrorCode,
  ExpireDelegationToken,
  errorResponse,
  Operation,
  RenewDelegationToken,
  ResourceType,
} from "@millrace/protocol";
import {
  ANONYMOUS,
  mayDescribeToken,
  ownerAskedFor,
  parsePrincipal,
  principalFields,
  principalText,
  type TokenKeys,
} from "@millrace/security";
import { toController } from "../forwarding/to-controller.ts";
import { defineApi, type RequestContext } from "./request-context.ts";

/** A token must go to someone who has proved who they are, and must not be a way to more tokens. */
function keysFor({ broker, caller, origin }: RequestContext): TokenKeys | ErrorCode {
  if (caller.principal === ANONYMOUS || caller.isInternal || origin.login?.isByToken)
    return ErrorCode.DELEGATION_TOKEN_REQUEST_NOT_ALLOWED;
  return broker.tokenKeys ?? ErrorCode.DELEGATION_TOKEN_AUTH_DISABLED;
}

const create = defineApi(
  CreateDelegationToken,
  {
    versions: CreateDelegationToken.versions,
    access: { operation: Operation.CREATE_TOKENS, resource: ResourceType.USER },
  },
  async (request, context, version) => {
    const { principal } = context.caller;
    const principals = principalFields(ownerAskedFor(request, principal), principal);
    const keys = keysFor(context);
    if (typeof keys === "number")
      return { ...errorResponse(CreateDelegationToken, request, keys), ...principals };
    const response = await toController(CreateDelegationToken)(request, context, version);
    return { ...response, ...principals, ...(response.tokenId ? { hmac: keys.hmac(response.tokenId) } : {}) };
  },
);

/** Its owner and its renewers may change a token, whatever the ACLs say. */
function byHmac<Request extends { hmac: Buffer }, Response>(
  api: Api<Request, Response>,
): ApiHandler<RequestContext> {
  return defineApi(api, { versions: api.versions, access: "open" }, (request, context, version) => {
    const keys = keysFor(context);
    if (typeof keys === "number") return { ...errorResponse(api, request, keys), expiryTimestampMs: -1 };
    const tokenId = keys.findId(context.broker.image, request.hmac);
    if (tokenId === undefined) return errorResponse(api, request, ErrorCode.DELEGATION_TOKEN_NOT_FOUND);
    return toController(api)({ ...request, hmac: Buffer.from(tokenId) }, context, version);
  });
}

const describe = defineApi(
  DescribeDelegationToken,
  {
    versions: DescribeDelegationToken.versions,
    access: [
      { operation: Operation.DESCRIBE, resource: ResourceType.DELEGATION_TOKEN },
      { operation: Operation.DESCRIBE_TOKENS, resource: ResourceType.USER },
    ],
  },
  ({ owners }, context) => {
    const keys = keysFor(context);
    if (typeof keys === "number") return { errorCode: keys };
    const wanted = owners && new Set(owners.map(principalText));
    const tokens = allTokens(context.broker.image.configs("tokens"))
      .filter(
        ({ owner, requester, renewers }) =>
          !wanted || [owner, requester, ...renewers].some((one) => wanted.has(one)),
      )
      .filter((token) => mayDescribeToken(context.caller, token))
      .map((token) => ({
        ...principalFields(token.owner, token.requester),
        tokenId: token.id,
        hmac: keys.hmac(token.id),
        renewers: token.renewers.map(parsePrincipal),
        issueTimestamp: token.issuedAtMs,
        expiryTimestamp: token.expiresAtMs,
        maxTimestamp: token.maxExpiresAtMs,
      }));
    return { tokens };
  },
);

export const DELEGATION_TOKEN_APIS: readonly ApiHandler<RequestContext>[] = [
  create,
  byHmac(RenewDelegationToken),
  byHmac(ExpireDelegationToken),
  describe,
];
