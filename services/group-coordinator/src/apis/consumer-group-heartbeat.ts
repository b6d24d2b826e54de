import {
  ConsumerGroupHeartbeat,
  type ConsumerGroupHeartbeatRequest,
  ErrorCode,
  randomUuid,
} from "@millrace/protocol";
import { STATIC_LEAVE_EPOCH } from "../groups/consumer/current-assignment.ts";
import type { HeartbeatResult } from "../groups/consumer/heartbeat.ts";
import { type Refusal, refusal } from "../groups/consumer/update-member.ts";
import { compileRegex, isRegexEngineLoaded, loadRegexEngine } from "../groups/modern/regex.ts";
import { type CallContext, DESCRIBE_TOPIC, defineApi, may, maySee, READ_GROUP } from "./context.ts";

/** From this version a client makes up its own member id, and keeps it. */
const OWN_MEMBER_ID_VERSION = 1;

export const consumerGroupHeartbeat = defineApi(
  ConsumerGroupHeartbeat,
  { versions: [0, 1], access: [READ_GROUP, DESCRIBE_TOPIC] },
  async (request, context, version) => {
    const { caller, groups, host } = context;
    const { groupId, subscribedTopicNames, subscribedTopicRegex: regex } = request;
    if (!may(caller, READ_GROUP, groupId)) return { errorCode: ErrorCode.GROUP_AUTHORIZATION_FAILED };
    if (subscribedTopicNames?.some((name) => !may(caller, DESCRIBE_TOPIC, name))) {
      return { errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED };
    }
    const fault = faultOf(request, version);
    if (fault !== undefined) return refusal(ErrorCode.INVALID_REQUEST, fault);
    if (regex && !isRegexEngineLoaded()) await loadRegexEngine();
    const refused = checkAssignor(request, context) ?? checkRegex(regex);
    if (refused !== undefined) return refused;

    const params = {
      ...request,
      memberId: request.memberId || randomUuid(host.random),
      clientId: caller.clientId,
      clientHost: `/${caller.clientAddress}`,
      maySee: isRegexEngineLoaded() ? (topic: string) => maySee(caller, DESCRIBE_TOPIC, topic) : undefined,
    };
    const outcome = await groups.runWaiting<HeartbeatResult>(groupId, (shard, reply) => {
      // After a failover, a member's regex comes from the log and not from a request.
      const stored = shard.consumerGroup(groupId)?.members.get(params.memberId)?.subscription.regex;
      if (stored && !isRegexEngineLoaded()) loadRegexEngine().catch(host.fatal);
      shard.consumerHeartbeat(groupId, params, reply);
    });
    return typeof outcome === "number" ? { errorCode: outcome } : outcome;
  },
);

function faultOf(request: ConsumerGroupHeartbeatRequest, version: number): string | undefined {
  const { memberEpoch } = request;
  const needsMemberId = version >= OWN_MEMBER_ID_VERSION || memberEpoch > 0 || memberEpoch === -1;
  if (needsMemberId && request.memberId.trim() === "") return "MemberId can't be empty.";
  if (request.groupId.trim() === "") return "GroupId can't be empty.";
  if (request.instanceId?.trim() === "") return "InstanceId can't be empty.";
  if (request.rackId?.trim() === "") return "RackId can't be empty.";
  if (memberEpoch < STATIC_LEAVE_EPOCH) return "MemberEpoch is invalid.";
  if (memberEpoch === STATIC_LEAVE_EPOCH && request.instanceId === null) return "InstanceId can't be null.";
  if (memberEpoch !== 0) return undefined;
  if (request.rebalanceTimeoutMs === -1) return "RebalanceTimeoutMs must be provided in first request.";
  if (request.topicPartitions?.length !== 0) return "TopicPartitions must be empty when (re-)joining.";
  return request.subscribedTopicNames === null && request.subscribedTopicRegex === null
    ? "Either SubscribedTopicNames or SubscribedTopicRegex must be non-null when (re-)joining."
    : undefined;
}

function checkAssignor(
  { serverAssignor }: ConsumerGroupHeartbeatRequest,
  { settings }: CallContext,
): Refusal | undefined {
  const enabled: readonly string[] = settings["group.consumer.assignors"];
  if (serverAssignor === null || enabled.includes(serverAssignor)) return undefined;
  const message = `ServerAssignor ${serverAssignor} is not supported. Supported assignors: ${enabled.join(", ")}.`;
  return refusal(ErrorCode.UNSUPPORTED_ASSIGNOR, message);
}

function checkRegex(regex: string | null): Refusal | undefined {
  const compiled = regex ? compileRegex(regex) : undefined;
  if (typeof compiled !== "string") return undefined;
  const message = `SubscribedTopicRegex \`${regex}\` is not a valid regular expression: ${compiled}.`;
  return refusal(ErrorCode.INVALID_REGULAR_EXPRESSION, message);
}
