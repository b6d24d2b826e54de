import { ErrorCode } from "@millrace/protocol";
import { growthKindOf } from "../../memory/limits.ts";
import { type Group, groupBytes } from "../base/group.ts";
import { NO_SUBSCRIPTION, type Subscription, subscriptionBytes } from "../modern/subscriptions.ts";
import { ASSIGNED_PARTITION_BYTES } from "../modern/target-assignment.ts";
import type { ConsumerGroup, ConsumerGroupContext } from "./consumer-group.ts";
import { atEpoch, MemberState, withoutEpochs } from "./current-assignment.ts";
import { type ConsumerMember, memberBytes } from "./member-table.ts";
import type { ConsumerGroupEntry, MemberMetadata } from "./records.ts";

export interface Refusal {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string;
}

export function refusal(errorCode: ErrorCode, errorMessage: string): Refusal {
  return { errorCode, errorMessage };
}

export function isRefusal(outcome: object): outcome is Refusal {
  return "errorCode" in outcome;
}

/** What a member is to be after a join or a heartbeat. */
export interface MemberUpdate {
  readonly memberId: string;
  readonly metadata: MemberMetadata;
  readonly subscription: Subscription;
}

const NO_MEMORY = refusal(
  ErrorCode.GROUP_MAX_SIZE_REACHED,
  "The coordinator has no memory for this member. Raise coordinator.members.max.bytes or coordinator.offsets.max.bytes.",
);

/** Room in a batch for the records that go with a member's own, and for their framing. */
const RECORD_OVERHEAD_BYTES = 1024;

/** Runs before a group is created or converted for this member, so that one that is refused changes nothing. */
export function checkFirstMember(
  { memory, writer, topics }: ConsumerGroupContext,
  groupId: string,
  former: Group | undefined,
  { memberId, metadata, subscription }: MemberUpdate,
): Refusal | undefined {
  const recordBytes =
    Buffer.byteLength(subscription.key) + memberBytes(memberId, metadata) + 2 * Buffer.byteLength(groupId);
  if (recordBytes + RECORD_OVERHEAD_BYTES > writer.maxBatchBytes) return tooLarge(writer.maxBatchBytes);
  let bytes = memberBytes(memberId, metadata) + subscriptionBytes(subscription);
  for (const name of subscription.names) {
    bytes += 2 * ASSIGNED_PARTITION_BYTES * (topics.byName(name)?.partitions.length ?? 0);
  }
  const hasRoom = former !== undefined || memory.admits("offsets", groupBytes(groupId), "new");
  return hasRoom && memory.admits("members", bytes, growthKindOf(bytes, true)) ? undefined : NO_MEMORY;
}

export function checkGroupSize({ settings }: ConsumerGroupContext, size: number): Refusal | undefined {
  const maxSize = settings["group.consumer.max.size"];
  if (size < maxSize) return undefined;
  const message = `The consumer group has reached its maximum capacity of ${maxSize} members.`;
  return refusal(ErrorCode.GROUP_MAX_SIZE_REACHED, message);
}

/** The code is Kafka's for a record that it cannot store. Clients report it and do not retry. */
function tooLarge(maxBytes: number): Refusal {
  const message = `The subscription is larger than max.message.bytes of __consumer_offsets, which is ${maxBytes}.`;
  return refusal(ErrorCode.UNKNOWN_SERVER_ERROR, message);
}

/**
 * Stores a new member, or what has changed of one, in one batch with the group epoch that it calls for.
 * If `known` has another member id, it is the static member that this one replaces.
 */
export function updateMember(
  group: ConsumerGroup,
  known: ConsumerMember | undefined,
  update: MemberUpdate,
): ConsumerMember | Refusal {
  const { memberId, metadata, subscription } = update;
  const isSameSubscription = subscription.key === (known?.subscription ?? NO_SUBSCRIPTION).key;
  if (known?.memberId === memberId && isSameSubscription && isSameMetadata(known.metadata, metadata))
    return known;
  const refused = known === undefined ? checkGroupSize(group.context, group.members.size) : undefined;
  if (refused !== undefined) return refused;
  if (!fitsMemory(group, known, update)) return NO_MEMORY;

  const isReplacement = known !== undefined && known.memberId !== memberId;
  const reason = rebalanceReason(group, known, update);
  const own = group.entries.member(memberId, metadata, subscription);
  const entries = [
    ...(reason === undefined ? [] : [group.nextEpoch()]),
    ...(isReplacement ? replacementEntries(group, known, own) : [own]),
    ...(known !== undefined && known.subscription.regex !== subscription.regex
      ? group.unusedRegex(known)
      : []),
  ];
  const { writer } = group.context;
  if (!writer.tryAppend(entries)) return tooLarge(writer.maxBatchBytes);
  // An assignment that is under way knows the member by its former id.
  if (isReplacement) group.cancelAssignment();
  if (reason !== undefined) group.onEpochRaised(reason);
  const member = group.members.ensure(memberId);
  if (isReplacement && member.current.state === MemberState.UNREVOKED_PARTITIONS) {
    group.expect(member, "revoke partitions");
  }
  return member;
}

/** The new member takes over the partitions, and starts from epoch 0 as any joining member does. */
function replacementEntries(
  { entries, target }: ConsumerGroup,
  former: ConsumerMember,
  own: ConsumerGroupEntry,
): ConsumerGroupEntry[] {
  const assigned = atEpoch(withoutEpochs(former.current.assigned), 0);
  return [
    ...entries.memberTombstones(former.memberId),
    own,
    entries.target(own.name, target.of(former.memberId)),
    entries.current(own.name, { ...former.current, assigned, memberEpoch: 0, previousMemberEpoch: 0 }),
  ];
}

/** Why the group must be assigned anew, if it must. A regex that is not resolved raises the epoch when it is. */
function rebalanceReason(
  group: ConsumerGroup,
  known: ConsumerMember | undefined,
  { memberId, metadata, subscription }: MemberUpdate,
): string | undefined {
  const { names, regex, key } = known?.subscription ?? NO_SUBSCRIPTION;
  if (subscription.key !== key) {
    const hasSameNames =
      subscription.names.size === names.size && [...names].every((n) => subscription.names.has(n));
    const isUnresolved = subscription.regex !== "" && !group.subscriptions.matchesOf(subscription.regex);
    if (!hasSameNames || !isUnresolved || regex !== "") {
      return known === undefined ? `${memberId} joined` : `${memberId} changed its subscription`;
    }
  }
  const vote = metadata.serverAssignor;
  if (vote === (known?.metadata.serverAssignor ?? null)) return undefined;
  const preferred = group.assignorName({ member: known, vote });
  return preferred === group.assignorName() ? undefined : `the members now prefer the ${preferred} assignor`;
}

function fitsMemory(group: ConsumerGroup, known: ConsumerMember | undefined, update: MemberUpdate): boolean {
  const { subscriptions } = group;
  const bytes =
    memberBytes(update.memberId, update.metadata) +
    subscriptions.bytesAddedBy(update.subscription) +
    2 * ASSIGNED_PARTITION_BYTES * subscriptions.partitionsAddedBy(update.subscription);
  const heldBytes = known === undefined ? 0 : memberBytes(known.memberId, known.metadata);
  return group.context.memory.admits("members", bytes - heldBytes, growthKindOf(bytes, group.isEmpty));
}

/** A classic member's protocols are compared by identity, so each of its joins is stored. */
function isSameMetadata(a: MemberMetadata, b: MemberMetadata): boolean {
  return (Object.keys(b) as (keyof MemberMetadata)[]).every((field) => a[field] === b[field]);
}
