import { ErrorCode, JoinGroup, type JoinGroupRequest } from "@millrace/protocol";
import type { JoinParams } from "../groups/classic/join.ts";
import { failedJoin, type JoinResult, unpooledCopy } from "../groups/classic/member.ts";
import { type CallContext, checkGroup, defineApi, READ_GROUP } from "./context.ts";

export const joinGroup = defineApi(
  JoinGroup,
  { versions: [0, 9], access: READ_GROUP },
  async (request, context, version) => {
    const { groupId } = request;
    const outcome =
      checkGroup(context.caller, READ_GROUP, groupId) ??
      checkSessionTimeout(request, context) ??
      (await context.groups.runWaiting<JoinResult>(groupId, (shard, reply) =>
        shard.joinClassicGroup(groupId, joinParams(request, context, version), reply),
      ));
    const memberId = outcome === ErrorCode.GROUP_AUTHORIZATION_FAILED ? "" : request.memberId;
    const result = typeof outcome === "number" ? failedJoin(outcome, memberId) : outcome;
    return version >= 7 ? result : { ...result, protocolName: result.protocolName ?? "" };
  },
);

function checkSessionTimeout(
  { sessionTimeoutMs }: JoinGroupRequest,
  { settings }: CallContext,
): ErrorCode | undefined {
  const isAllowed =
    sessionTimeoutMs >= settings["group.min.session.timeout.ms"] &&
    sessionTimeoutMs <= settings["group.max.session.timeout.ms"];
  return isAllowed ? undefined : ErrorCode.INVALID_SESSION_TIMEOUT;
}

function joinParams(request: JoinGroupRequest, { caller }: CallContext, version: number): JoinParams {
  const { memberId, groupInstanceId, protocolType, reason, sessionTimeoutMs } = request;
  return {
    memberId,
    groupInstanceId,
    protocolType,
    reason,
    acceptsMemberIdRequired: version >= 4,
    acceptsSkipAssignment: version >= 9,
    profile: {
      clientId: caller.clientId,
      // The way that Java prints an address, which tools expect.
      clientHost: `/${caller.clientAddress}`,
      sessionTimeoutMs,
      rebalanceTimeoutMs: request.rebalanceTimeoutMs < 0 ? sessionTimeoutMs : request.rebalanceTimeoutMs,
      protocols: request.protocols.map(({ name, metadata }) => ({ name, metadata: unpooledCopy(metadata) })),
    },
  };
}
