/** The classic protocol's calls, for members of a consumer group. A member's generation is its member epoch. */
import { ErrorCode } from "@millrace/protocol";
import type { MemberGeneration, MemberIdentity } from "../base/group.ts";
import { type JoinParams, MAX_PROTOCOLS, newMemberId } from "../classic/join.ts";
import { failedJoin, failedSync, type JoinResult, NO_BYTES, type SyncResult } from "../classic/member.ts";
import { CONSUMER_PROTOCOL } from "../classic/subscriptions.ts";
import type { SyncParams } from "../classic/sync.ts";
import type { ConsumerGroup } from "../consumer/consumer-group.ts";
import { MemberState } from "../consumer/current-assignment.ts";
import type { ConsumerMember } from "../consumer/member-table.ts";
import { toTopicPartitions } from "../consumer/records.ts";
import { checkGroupSize, isRefusal, updateMember } from "../consumer/update-member.ts";
import { subscriptionOf } from "../modern/subscriptions.ts";
import { protocolOf } from "./downgrade.ts";
import { byTopicId, decodeSubscription, encodeAssignment } from "./embedded-protocol.ts";

/** The member is never told that it leads, since the coordinator assigns. */
export function joinConsumerGroup(group: ConsumerGroup, join: JoinParams): JoinResult {
  const { groupInstanceId: instanceId, profile } = join;
  const known = identifyJoiner(group, join);
  if (typeof known === "number") return failedJoin(known, join.memberId);
  if (known === undefined && checkGroupSize(group.context, group.members.size)) {
    return failedJoin(ErrorCode.GROUP_MAX_SIZE_REACHED, "");
  }
  const subscription = decodeSubscription(profile.protocols[0]?.metadata ?? NO_BYTES);
  const isShutOut =
    !known?.isClassic && group.context.settings["group.consumer.migration.policy"] === "disabled";
  if (subscription === undefined || isShutOut || !sharesProtocol(group, join)) {
    return failedJoin(ErrorCode.INCONSISTENT_GROUP_PROTOCOL, join.memberId);
  }
  const memberId = join.memberId || newMemberId(group.context.random, join);
  if (join.memberId === "" && instanceId === null && join.acceptsMemberIdRequired) {
    return failedJoin(ErrorCode.MEMBER_ID_REQUIRED, memberId);
  }

  const { clientId, clientHost, rebalanceTimeoutMs, sessionTimeoutMs, protocols } = profile;
  const classic = { sessionTimeoutMs, supportedProtocols: protocols };
  const rackId = subscription.rackId || null;
  const member = updateMember(group, known, {
    memberId,
    metadata: { instanceId, rackId, clientId, clientHost, rebalanceTimeoutMs, serverAssignor: null, classic },
    subscription: subscriptionOf(subscription.topics),
  });
  if (isRefusal(member)) return failedJoin(ErrorCode.GROUP_MAX_SIZE_REACHED, "");
  group.refreshTarget();
  group.reconcile(member, toTopicPartitions(byTopicId(subscription.ownedPartitions, group.context.topics)));
  group.renewSession(member);
  group.expect(member, "sync");
  return {
    ...failedJoin(ErrorCode.NONE, memberId),
    generationId: member.current.memberEpoch,
    protocolType: CONSUMER_PROTOCOL,
    protocolName: protocols[0]?.name ?? null,
  };
}

export function syncConsumerGroup(group: ConsumerGroup, sync: SyncParams): SyncResult {
  const member = currentMember(group, sync);
  if (typeof member === "number") return failedSync(member);
  const { protocolType, protocolName } = sync;
  const joinedWith = member.metadata.classic?.supportedProtocols[0]?.name;
  if (
    (protocolType ?? CONSUMER_PROTOCOL) !== CONSUMER_PROTOCOL ||
    (protocolName ?? joinedWith) !== joinedWith
  ) {
    return failedSync(ErrorCode.INCONSISTENT_GROUP_PROTOCOL);
  }
  group.renewSession(member);
  const { state, memberEpoch } = member.current;
  // One that must revoke needs this reply to learn which partitions.
  if (memberEpoch < group.target.epoch && state !== MemberState.UNREVOKED_PARTITIONS) {
    return failedSync(ErrorCode.REBALANCE_IN_PROGRESS);
  }
  group.rebalanceTimers.cancel(member.memberId);
  const assignment = encodeAssignment(member, group.context.topics);
  return { errorCode: ErrorCode.NONE, protocolType, protocolName, assignment };
}

/** A member reconciles only when it joins, so it is told to whenever that would take it further. */
export function heartbeatInConsumerGroup(group: ConsumerGroup, sender: MemberGeneration): ErrorCode {
  const member = currentMember(group, sender);
  if (typeof member === "number") return member;
  group.renewSession(member);
  group.refreshTarget();
  if (group.isReconciled(member) || isWaitingForRelease(group, member)) return ErrorCode.NONE;
  if (!group.rebalanceTimers.has(member.memberId)) group.expect(member, "join");
  return ErrorCode.REBALANCE_IN_PROGRESS;
}

/** Operators remove members of either protocol with this call. */
export function leaveConsumerGroup(
  group: ConsumerGroup,
  leavingMembers: readonly MemberIdentity[],
): ErrorCode[] {
  const leaving = new Set<ConsumerMember>();
  const errorCodes = leavingMembers.map(({ memberId, groupInstanceId }) => {
    const holderId = group.members.getStatic(groupInstanceId)?.memberId ?? "";
    const member = identify(group, { memberId: memberId || holderId, groupInstanceId });
    if (typeof member === "number") return member;
    if (leaving.has(member)) return ErrorCode.UNKNOWN_MEMBER_ID;
    leaving.add(member);
    return ErrorCode.NONE;
  });
  const [first] = leaving;
  if (first !== undefined) group.remove([...leaving], `${first.memberId} left`);
  return errorCodes;
}

function isWaitingForRelease(group: ConsumerGroup, member: ConsumerMember): boolean {
  const { state, memberEpoch } = member.current;
  if (state !== MemberState.UNRELEASED_PARTITIONS || memberEpoch !== group.target.epoch) return false;
  return [...group.target.of(member.memberId)].some(([topicId, partitions]) =>
    partitions.some((partition) => (group.members.ownerOf(topicId, partition) ?? member) !== member),
  );
}

function identify(
  group: ConsumerGroup,
  { memberId, groupInstanceId }: MemberIdentity,
): ConsumerMember | ErrorCode {
  const member =
    groupInstanceId === null ? group.members.get(memberId) : group.members.getStatic(groupInstanceId);
  if (member === undefined) return ErrorCode.UNKNOWN_MEMBER_ID;
  return member.memberId === memberId ? member : ErrorCode.FENCED_INSTANCE_ID;
}

/** A dynamic member that is not known gets in under the id that it brings. */
function identifyJoiner(group: ConsumerGroup, join: JoinParams): ConsumerMember | ErrorCode | undefined {
  if (join.groupInstanceId === null) return group.members.get(join.memberId);
  return join.memberId === "" ? group.members.getStatic(join.groupInstanceId) : identify(group, join);
}

function currentMember(group: ConsumerGroup, sender: MemberGeneration): ConsumerMember | ErrorCode {
  const member = identify(group, sender);
  if (typeof member === "number") return member;
  if (!member.isClassic) return ErrorCode.UNKNOWN_MEMBER_ID;
  return sender.generationId === member.current.memberEpoch ? member : ErrorCode.ILLEGAL_GENERATION;
}

/** The classic members must keep a protocol in common, for the day that the group is classic again. */
function sharesProtocol(group: ConsumerGroup, { protocolType, profile: { protocols } }: JoinParams): boolean {
  if (protocolType !== CONSUMER_PROTOCOL || protocols.length > MAX_PROTOCOLS) return false;
  const classic = group.members.all().filter((member) => member.isClassic);
  return protocols.some(({ name }) => classic.every((member) => protocolOf(member, name) !== undefined));
}
