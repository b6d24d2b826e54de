import { ErrorCode, ShareGroupHeartbeat, type ShareGroupHeartbeatRequest } from "@millrace/protocol";
import { refusal } from "../groups/consumer/update-member.ts";
import type { ShareHeartbeatResult } from "../groups/share/heartbeat.ts";
import { DESCRIBE_TOPIC, defineApi, may, READ_GROUP } from "./context.ts";

/** A key in the internal topics has a 16-bit length. */
const MAX_ID_BYTES = 32_767;

export const shareGroupHeartbeat = defineApi(
  ShareGroupHeartbeat,
  { versions: [1, 1], access: [READ_GROUP, DESCRIBE_TOPIC] },
  async (request, { caller, groups }) => {
    const { groupId, subscribedTopicNames } = request;
    if (!may(caller, READ_GROUP, groupId)) return { errorCode: ErrorCode.GROUP_AUTHORIZATION_FAILED };
    if (subscribedTopicNames?.some((name) => !may(caller, DESCRIBE_TOPIC, name)))
      return { errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
    const fault = faultOf(request);
    if (fault !== undefined) return refusal(ErrorCode.INVALID_REQUEST, fault);
    const params = { ...request, clientId: caller.clientId, clientHost: `/${caller.clientAddress}` };
    const outcome = await groups.runWaiting<ShareHeartbeatResult>(groupId, (shard, reply) =>
      shard.shareHeartbeat(groupId, params, reply),
    );
    return typeof outcome === "number" ? { errorCode: outcome } : outcome;
  },
);

function faultOf(request: ShareGroupHeartbeatRequest): string | undefined {
  const { groupId, memberId, memberEpoch } = request;
  if (memberId.trim() === "") return "MemberId can't be empty.";
  if (groupId.trim() === "") return "GroupId can't be empty.";
  if (request.rackId?.trim() === "") return "RackId can't be empty.";
  if (Buffer.byteLength(groupId + memberId) > MAX_ID_BYTES) return "GroupId and MemberId are too long.";
  if (memberEpoch < -1) return "MemberEpoch is invalid.";
  return memberEpoch === 0 && !request.subscribedTopicNames?.length
    ? "SubscribedTopicNames must be set in first request."
    : undefined;
}
