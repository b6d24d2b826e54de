import { ErrorCode, type Input, type ShareGroupHeartbeatResponse } from "@millrace/protocol";
import { isSameAssignment } from "../../assignors/assignor.ts";
import { growthKindOf } from "../../memory/limits.ts";
import { toTopicPartitions } from "../consumer/records.ts";
import { isRefusal, type Refusal, refusal } from "../consumer/update-member.ts";
import { NO_SUBSCRIPTION, subscriptionOf } from "../modern/subscriptions.ts";
import { ASSIGNED_PARTITION_BYTES } from "../modern/target-assignment.ts";
import type { ShareGroupEntry } from "./records.ts";
import { type ShareGroup, type ShareMember, shareMemberBytes } from "./share-group.ts";

/** A field that is null is as it was in the member's last heartbeat. */
export interface ShareHeartbeatParams {
  readonly memberId: string;
  /** 0 joins, and -1 leaves. */
  readonly memberEpoch: number;
  readonly rackId: string | null;
  readonly subscribedTopicNames: readonly string[] | null;
  readonly clientId: string;
  readonly clientHost: string;
}

export type ShareHeartbeatResult = Input<ShareGroupHeartbeatResponse>;

export const NO_MEMORY = refusal(
  ErrorCode.GROUP_MAX_SIZE_REACHED,
  "The coordinator has no memory for this. Raise coordinator.members.max.bytes or coordinator.offsets.max.bytes.",
);

export function shareHeartbeat(
  group: ShareGroup,
  params: ShareHeartbeatParams,
  reply: (result: ShareHeartbeatResult) => void,
): void {
  const { memberId, memberEpoch } = params;
  const known = group.members.get(memberId);
  if (memberEpoch < 0 && known !== undefined) {
    group.remove(known, `${memberId} left`);
    reply({ memberId, memberEpoch });
    return;
  }
  const member = check(group, known, params) ?? update(group, known, params);
  if (isRefusal(member)) {
    reply(member);
    return;
  }
  group.renewSession(member);
  group.refreshTarget();
  const answerNow = (): void =>
    reply(
      group.members.get(memberId) === member
        ? answer(group, member, params)
        : { errorCode: ErrorCode.COORDINATOR_LOAD_IN_PROGRESS },
    );
  if (group.config.shareAssignorOffloadEnable) answerNow();
  else group.target.whenIdle(answerNow);
}

function check(
  group: ShareGroup,
  known: ShareMember | undefined,
  { memberId, memberEpoch }: ShareHeartbeatParams,
): Refusal | undefined {
  if (known !== undefined) {
    if ([0, known.memberEpoch, known.previousMemberEpoch].includes(memberEpoch)) return undefined;
    const message = `The member's epoch is ${known.memberEpoch}, and not ${memberEpoch}. It must join again.`;
    return refusal(ErrorCode.FENCED_MEMBER_EPOCH, message);
  }
  if (memberEpoch !== 0)
    return refusal(
      ErrorCode.UNKNOWN_MEMBER_ID,
      `Member ${memberId} is not a member of group ${group.groupId}.`,
    );
  if (group.isHeld)
    return refusal(ErrorCode.COORDINATOR_LOAD_IN_PROGRESS, "The group's offsets are being changed.");
  const maxSize = group.context.settings["group.share.max.size"];
  if (group.members.size < maxSize) return undefined;
  return refusal(
    ErrorCode.GROUP_MAX_SIZE_REACHED,
    `The share group has ${maxSize} members (group.share.max.size).`,
  );
}

/** Stores a new member, or what has changed of one, in one batch with the group epoch that it calls for. */
function update(
  group: ShareGroup,
  known: ShareMember | undefined,
  { memberId, rackId, clientId, clientHost, subscribedTopicNames: names }: ShareHeartbeatParams,
): ShareMember | Refusal {
  const { groupId, subscriptions } = group;
  const { writer, memory } = group.context;
  const metadata = { rackId: rackId ?? known?.metadata.rackId ?? null, clientId, clientHost };
  const subscription = names === null ? (known?.subscription ?? NO_SUBSCRIPTION) : subscriptionOf(names);
  const isResubscribed = subscription.key !== known?.subscription.key;
  const fields = ["rackId", "clientId", "clientHost"] as const;
  if (known && !isResubscribed && fields.every((field) => known.metadata[field] === metadata[field]))
    return known;

  const bytes =
    shareMemberBytes(memberId, metadata) +
    subscriptions.bytesAddedBy(subscription) +
    2 * ASSIGNED_PARTITION_BYTES * subscriptions.partitionsAddedBy(subscription);
  const heldBytes = known === undefined ? 0 : shareMemberBytes(memberId, known.metadata);
  if (!memory.admits("members", bytes - heldBytes, growthKindOf(bytes, group.isEmpty))) return NO_MEMORY;
  const value = { ...metadata, subscribedTopicNames: [...subscription.names] };
  const own: ShareGroupEntry = { kind: "share-member", groupId, memberId, value };
  const isStored = writer.tryAppend(isResubscribed ? [group.epochEntry(group.epoch + 1), own] : [own]);
  const member = group.members.get(memberId);
  if (!isStored || member === undefined) {
    const message = `The subscription is larger than max.message.bytes of __consumer_offsets, which is ${writer.maxBatchBytes}.`;
    return refusal(ErrorCode.UNKNOWN_SERVER_ERROR, message);
  }
  if (isResubscribed) group.onEpochRaised(`${memberId} ${known ? "changed its subscription" : "joined"}`);
  return member;
}

function answer(group: ShareGroup, member: ShareMember, params: ShareHeartbeatParams): ShareHeartbeatResult {
  const { groupId, target, context } = group;
  const { memberId, assigned: former, memberEpoch: previousMemberEpoch } = member;
  if (previousMemberEpoch !== target.epoch) {
    const assigned = toTopicPartitions(target.of(memberId));
    const value = { memberEpoch: target.epoch, previousMemberEpoch, assigned };
    context.writer.append([{ kind: "share-current", groupId, memberId, value }]);
  }
  const { assigned, memberEpoch } = member;
  const hasNewAssignment = assigned !== former && !isSameAssignment(assigned, former);
  // A client sends its subscription after an error, and an old epoch after a lost reply.
  const mayLackAssignment =
    params.subscribedTopicNames !== null || params.memberEpoch !== previousMemberEpoch;
  const pace = {
    intervalMs: group.config.shareHeartbeatIntervalMs,
    groupSize: group.members.size,
    nowMs: context.clock.monotonicMs(),
    isWaiting: group.epoch > target.epoch,
    hasNewAssignment,
  };
  return {
    memberId,
    memberEpoch,
    heartbeatIntervalMs: member.pacer.nextIntervalMs(pace, context.random),
    assignment:
      hasNewAssignment || mayLackAssignment ? { topicPartitions: toTopicPartitions(assigned) } : null,
  };
}
