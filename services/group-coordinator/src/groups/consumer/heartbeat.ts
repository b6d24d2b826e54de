import { type ConsumerGroupHeartbeatResponse, ErrorCode, type Input } from "@millrace/protocol";
import { NO_SUBSCRIPTION, subscriptionOf } from "../modern/subscriptions.ts";
import type { ConsumerGroup } from "./consumer-group.ts";
import {
  atEpoch,
  hasSamePartitions,
  MemberState,
  NO_PARTITIONS,
  STATIC_LEAVE_EPOCH,
  withoutEpochs,
} from "./current-assignment.ts";
import { type ConsumerMember, NO_METADATA } from "./member-table.ts";
import { isSubset } from "./reconcile.ts";
import { type TopicPartitions, toTopicPartitions } from "./records.ts";
import { isRefusal, type MemberUpdate, type Refusal, refusal, updateMember } from "./update-member.ts";

/** A field that is null, or -1, is as it was in the member's last heartbeat. */
export interface HeartbeatParams {
  readonly memberId: string;
  /** 0 joins, -1 leaves, and -2 leaves a static member's place open for its return. */
  readonly memberEpoch: number;
  readonly instanceId: string | null;
  readonly rackId: string | null;
  readonly rebalanceTimeoutMs: number;
  readonly subscribedTopicNames: readonly string[] | null;
  readonly subscribedTopicRegex: string | null;
  readonly serverAssignor: string | null;
  readonly topicPartitions: readonly TopicPartitions[] | null;
  readonly clientId: string;
  readonly clientHost: string;
  /** Whether the sender may describe a topic. Undefined until regexes can be matched. */
  readonly maySee: ((topic: string) => boolean) | undefined;
}

export type HeartbeatResult = Input<ConsumerGroupHeartbeatResponse>;
export type HeartbeatCallback = (result: HeartbeatResult) => void;

export function heartbeat(group: ConsumerGroup, params: HeartbeatParams, reply: HeartbeatCallback): void {
  const outcome = params.memberEpoch < 0 ? leave(group, params) : accept(group, params);
  if (isRefusal(outcome)) {
    reply(outcome);
    return;
  }
  if (params.memberEpoch < 0) {
    reply({ memberId: params.memberId, memberEpoch: params.memberEpoch });
    return;
  }
  const { current } = outcome;
  const answerNow = (): void => {
    const isMember = group.members.get(outcome.memberId) === outcome;
    // If a later call has moved the member on while this one waited, what this one says is out of date.
    if (isMember && outcome.current === current) reply(answer(group, outcome, params));
    else reply({ errorCode: ErrorCode.COORDINATOR_LOAD_IN_PROGRESS });
  };
  if (group.config.consumerAssignorOffloadEnable) answerNow();
  else group.target.whenIdle(answerNow);
}

/** Merges a heartbeat with what is known of its member. */
export function updateOf(known: ConsumerMember | undefined, params: HeartbeatParams): MemberUpdate {
  const { memberId, clientId, clientHost, subscribedTopicNames: names, subscribedTopicRegex: regex } = params;
  const metadata = known?.metadata ?? NO_METADATA;
  const subscription = known?.subscription ?? NO_SUBSCRIPTION;
  return {
    memberId,
    subscription:
      names === null && regex === null
        ? subscription
        : subscriptionOf(names ?? subscription.names, regex ?? subscription.regex),
    metadata: {
      instanceId: params.instanceId ?? metadata.instanceId,
      rackId: params.rackId ?? metadata.rackId,
      rebalanceTimeoutMs:
        params.rebalanceTimeoutMs === -1 ? metadata.rebalanceTimeoutMs : params.rebalanceTimeoutMs,
      serverAssignor: params.serverAssignor ?? metadata.serverAssignor,
      clientId,
      clientHost,
      classic: null,
    },
  };
}

function accept(group: ConsumerGroup, params: HeartbeatParams): ConsumerMember | Refusal {
  const known = params.memberEpoch === 0 ? identifyJoiner(group, params) : identifyCurrent(group, params);
  if (known !== undefined && isRefusal(known)) return known;
  const wasClassic = known?.isClassic;
  const member = updateMember(group, known, updateOf(known, params));
  if (isRefusal(member)) return member;
  if (wasClassic) group.rebalanceTimers.cancel(member.memberId);
  group.renewSession(member);
  const { regex } = member.subscription;
  if (regex !== "" && params.maySee !== undefined) group.regexes.refresh(regex, params.maySee);
  group.refreshTarget();
  return member;
}

function answer(group: ConsumerGroup, member: ConsumerMember, params: HeartbeatParams): HeartbeatResult {
  const former = member.current.assigned;
  group.reconcile(member, params.topicPartitions);
  const { assigned, memberEpoch } = member.current;
  const hasNewAssignment = !hasSamePartitions(assigned, former);
  // A client sends every field after an error, when it may have missed a reply.
  const isFullRequest =
    params.rebalanceTimeoutMs !== -1 &&
    (params.subscribedTopicNames !== null || params.subscribedTopicRegex !== null) &&
    params.topicPartitions !== null;
  const { regex } = member.subscription;
  const isUnresolved = regex !== "" && group.subscriptions.matchesOf(regex) === undefined;
  const pace = {
    intervalMs: group.config.consumerHeartbeatIntervalMs,
    groupSize: group.members.size,
    nowMs: group.context.clock.monotonicMs(),
    isWaiting: isUnresolved || group.epoch > group.target.epoch || !group.isReconciled(member),
    hasNewAssignment,
  };
  return {
    memberId: member.memberId,
    memberEpoch,
    heartbeatIntervalMs: member.pacer.nextIntervalMs(pace, group.context.random),
    assignment:
      hasNewAssignment || isFullRequest
        ? { topicPartitions: toTopicPartitions(withoutEpochs(assigned)) }
        : null,
  };
}

/** The member that a join renews or replaces, if there is one. */
function identifyJoiner(group: ConsumerGroup, params: HeartbeatParams): ConsumerMember | Refusal | undefined {
  const { memberId, instanceId } = params;
  const own = group.members.get(memberId);
  const holder = group.members.getStatic(instanceId);
  if (holder === undefined || holder === own) return own;
  if (own !== undefined) return fencedInstance(params, holder);
  // A classic static member sends nothing when it stops, so there is no leave to wait for.
  if (holder.isClassic || holder.current.memberEpoch === STATIC_LEAVE_EPOCH) return holder;
  const message = `Static member ${memberId} with instance id ${instanceId} cannot join the group because the instance id is owned by ${holder.memberId} member.`;
  return refusal(ErrorCode.UNRELEASED_INSTANCE_ID, message);
}

function identify(group: ConsumerGroup, params: HeartbeatParams): ConsumerMember | Refusal {
  const { memberId, instanceId } = params;
  const member = instanceId === null ? group.members.get(memberId) : group.members.getStatic(instanceId);
  if (member !== undefined) return member.memberId === memberId ? member : fencedInstance(params, member);
  const message =
    instanceId === null
      ? `Member ${memberId} is not a member of group ${group.groupId}.`
      : `Instance id ${instanceId} is unknown.`;
  return refusal(ErrorCode.UNKNOWN_MEMBER_ID, message);
}

function identifyCurrent(group: ConsumerGroup, params: HeartbeatParams): ConsumerMember | Refusal {
  const member = identify(group, params);
  if (isRefusal(member)) return member;
  const { memberEpoch, previousMemberEpoch, assigned } = member.current;
  const { memberEpoch: claimed, topicPartitions: owned } = params;
  const hasLostReply =
    claimed < memberEpoch && claimed === previousMemberEpoch && owned !== null && isSubset(owned, assigned);
  if (claimed === memberEpoch || hasLostReply) return member;
  const message = `The consumer group member has a ${claimed > memberEpoch ? "greater" : "smaller"} member epoch (${claimed}) than the one known by the group coordinator (${memberEpoch}). The member must abandon all its partitions and rejoin.`;
  return refusal(ErrorCode.FENCED_MEMBER_EPOCH, message);
}

function fencedInstance({ memberId, instanceId }: HeartbeatParams, holder: ConsumerMember): Refusal {
  const message = `Static member ${memberId} with instance id ${instanceId} was fenced by member ${holder.memberId}.`;
  return refusal(ErrorCode.FENCED_INSTANCE_ID, message);
}

function leave(group: ConsumerGroup, params: HeartbeatParams): ConsumerMember | Refusal {
  const member = identify(group, params);
  if (isRefusal(member)) return member;
  if (params.memberEpoch !== STATIC_LEAVE_EPOCH) {
    group.remove([member], `${member.memberId} left`);
    return member;
  }
  // It keeps its partitions until its session ends, except those that it was giving up.
  const { current, memberId } = member;
  const away = {
    memberEpoch: STATIC_LEAVE_EPOCH,
    previousMemberEpoch: current.previousMemberEpoch,
    state: MemberState.STABLE,
    assigned: atEpoch(withoutEpochs(current.assigned), 0),
    pendingRevocation: NO_PARTITIONS,
  };
  group.context.writer.append([group.entries.current(memberId, away)]);
  group.rebalanceTimers.cancel(memberId);
  return member;
}
