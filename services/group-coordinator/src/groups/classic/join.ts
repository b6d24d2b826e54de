import { ErrorCode, textBytes } from "@millrace/protocol";
import type { Random } from "@millrace/runtime";
import { growthKindOf, type ShardMemory } from "../../memory/limits.ts";
import { type Group, groupBytes, type MemberIdentity } from "../base/group.ts";
import type { ClassicGroup } from "./classic-group.ts";
import {
  failedJoin,
  type JoinCallback,
  type JoinResult,
  Member,
  type MemberProfile,
  type Protocol,
} from "./member.ts";
import { memberBytes, PENDING_MEMBER_BYTES } from "./sizes.ts";

export interface JoinParams extends MemberIdentity {
  readonly protocolType: string;
  readonly profile: MemberProfile;
  /** The reason that the client gives for joining. */
  readonly reason: string | null;
  /** The client can come back with an id that it is given (JoinGroup 4). */
  readonly acceptsMemberIdRequired: boolean;
  /** The client can lead without assigning (JoinGroup 9). */
  readonly acceptsSkipAssignment: boolean;
}

export const MAX_PROTOCOLS = 64;
/** What all the members of one group may hold in memory, over all their protocols. */
const MAX_GROUP_METADATA_BYTES = 64 * 1024 * 1024;
const MEMBER_OVERHEAD_BYTES = 1024;
const MAX_ID_PREFIX_LENGTH = 255;
const MAX_REASON_LENGTH = 255;

/** Runs before the group is created. Returns the reply if the join must not create or enlarge it. */
export function checkGroupForJoin(
  memory: ShardMemory,
  groupId: string,
  group: Group | undefined,
  join: JoinParams,
): JoinResult | undefined {
  const isNew = group === undefined;
  if (group?.type !== "classic" && join.memberId !== "")
    return failedJoin(ErrorCode.UNKNOWN_MEMBER_ID, join.memberId);
  const typeBytes = textBytes(join.protocolType) - textBytes(group?.protocolType ?? "");
  const addedBytes = typeBytes + (isNew ? groupBytes(groupId) : 0);
  const hasMemory = memory.admits("offsets", addedBytes, growthKindOf(addedBytes, isNew));
  return hasMemory ? undefined : failedJoin(ErrorCode.GROUP_MAX_SIZE_REACHED, "");
}

export function joinGroup(group: ClassicGroup, join: JoinParams, reply: JoinCallback): void {
  const known =
    join.memberId === "" ? group.members.getStatic(join.groupInstanceId) : group.members.get(join.memberId);
  const fitsGroup = fitsMaxSize(group, known) && fitsMetadataLimit(group, join, known);
  if (!fitsGroup || !fitsMemory(group, join, known)) {
    if (known?.memberId === join.memberId)
      group.evict([known], `${known.memberId} no longer fits in the group`);
    if (group.pending.delete(join.memberId)) group.completeJoinIfReady();
    reply(failedJoin(ErrorCode.GROUP_MAX_SIZE_REACHED, ""));
  } else if (!sharesProtocol(group, join)) {
    reply(failedJoin(ErrorCode.INCONSISTENT_GROUP_PROTOCOL, join.memberId));
  } else if (join.memberId !== "") {
    joinWithId(group, join, reply);
  } else if (known !== undefined) {
    replaceStaticMember(group, known, join, reply);
  } else if (join.groupInstanceId === null && join.acceptsMemberIdRequired) {
    const memberId = newMemberId(group.context.random, join);
    group.pending.add(memberId, join.profile.sessionTimeoutMs);
    reply(failedJoin(ErrorCode.MEMBER_ID_REQUIRED, memberId));
  } else {
    addMember(group, { ...join, memberId: newMemberId(group.context.random, join) }, reply);
  }
}

function fitsMaxSize(group: ClassicGroup, known: Member | undefined): boolean {
  const maxSize = group.context.settings["group.max.size"];
  if (group.members.size < maxSize) return true;
  if (group.state !== "PreparingRebalance") return known !== undefined;
  // Only those that have joined count, so that a group over its limit shrinks.
  const joined = group.members.all().filter((member) => member.awaitingJoin !== undefined);
  return known?.awaitingJoin !== undefined || joined.length < maxSize;
}

/** Refuses what could never be stored, and bounds what a group holds in memory. */
function fitsMetadataLimit(group: ClassicGroup, { profile }: JoinParams, known: Member | undefined): boolean {
  const { protocols } = profile;
  if (protocols.length > MAX_PROTOCOLS) return false;
  if (protocols.some(({ metadata }) => metadata.length > group.context.writer.maxBatchBytes)) return false;
  let bytes = sizeOf(protocols);
  for (const member of group.members.all()) if (member !== known) bytes += sizeOf(member.profile.protocols);
  return bytes <= MAX_GROUP_METADATA_BYTES;
}

/** Bounds what all the groups of a coordinator hold. */
function fitsMemory(group: ClassicGroup, join: JoinParams, known: Member | undefined): boolean {
  const bytes = memberBytes(join, known?.assignment.length ?? 0);
  const isPending = group.pending.has(join.memberId);
  const heldBytes = known?.chargedBytes ?? (isPending ? PENDING_MEMBER_BYTES : 0);
  const isNewGroup = group.members.size === 0 && !isPending;
  return group.context.memory.admits("members", bytes - heldBytes, growthKindOf(bytes, isNewGroup));
}

function sizeOf(protocols: readonly Protocol[]): number {
  return protocols.reduce(
    (sum, { name, metadata }) => sum + name.length + metadata.length,
    MEMBER_OVERHEAD_BYTES,
  );
}

function sharesProtocol(group: ClassicGroup, { protocolType, profile }: JoinParams): boolean {
  const typeMatches = group.members.size === 0 ? protocolType !== "" : protocolType === group.protocolType;
  return typeMatches && profile.protocols.some(({ name }) => group.members.allSupport(name));
}

export function newMemberId(random: Random, { groupInstanceId, profile }: JoinParams): string {
  const prefix = (groupInstanceId ?? profile.clientId).slice(0, MAX_ID_PREFIX_LENGTH);
  const hex = random.bytes(16).toString("hex");
  // Going through UTF-8 repairs a character that was cut in half, which a client could not send back.
  return `${Buffer.from(prefix)}-${hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")}`;
}

function rebalanceReason(event: string, { reason }: JoinParams): string {
  // A copy, because a slice would keep the whole reason alive.
  return reason ? `${event}: ${Buffer.from(reason.slice(0, MAX_REASON_LENGTH))}` : event;
}

function addMember(group: ClassicGroup, join: JoinParams, reply: JoinCallback): void {
  const member = new Member(join, join.profile);
  if (group.members.size === 0) group.protocolType = join.protocolType;
  group.members.add(member);
  group.leader ??= member;
  awaitGeneration(group, member, reply, rebalanceReason(`${member.memberId} joined`, join));
}

function awaitGeneration(group: ClassicGroup, member: Member, reply: JoinCallback, reason: string): void {
  // A client that gave up on an earlier join may have left it waiting.
  member.answerJoin(failedJoin(ErrorCode.REBALANCE_IN_PROGRESS, member.memberId));
  member.awaitingJoin = reply;
  group.renewSession(member);
  group.requestRebalance(reason);
}

function joinWithId(group: ClassicGroup, join: JoinParams, reply: JoinCallback): void {
  if (join.groupInstanceId === null && group.pending.delete(join.memberId)) {
    addMember(group, join, reply);
    return;
  }
  const member = group.members.identify(join);
  if (typeof member === "number") {
    reply(failedJoin(member, join.memberId));
    return;
  }
  // A stable group's leader joins again to have the partitions assigned anew. Others only lost a reply.
  const isCurrent =
    group.state === "CompletingRebalance" || (group.state === "Stable" && member !== group.leader);
  if (isCurrent && member.hasProtocols(join.profile.protocols)) {
    reply(group.joinResult(member));
    return;
  }
  group.members.update(member, { profile: join.profile });
  awaitGeneration(group, member, reply, rebalanceReason(`${member.memberId} joined again`, join));
}

/** A restarted static member fences its former self. A stable group carries on with no rebalance. */
function replaceStaticMember(
  group: ClassicGroup,
  member: Member,
  join: JoinParams,
  reply: JoinCallback,
): void {
  const formerLeaderId = group.leader?.memberId ?? "";
  member.failWaitingCalls(ErrorCode.FENCED_INSTANCE_ID);
  group.members.rename(member, newMemberId(group.context.random, join));
  group.members.update(member, { profile: join.profile });

  const keepsProtocol = group.state === "Stable" && group.members.selectProtocol() === group.protocolName;
  if (keepsProtocol && group.tryStore(group.snapshot())) {
    group.renewSession(member);
    const result = group.joinResult(member);
    // An older client would assign if it knew that it leads, so it is told of the former leader.
    if (join.acceptsSkipAssignment) reply({ ...result, skipAssignment: member === group.leader });
    else reply({ ...result, leader: formerLeaderId, members: [] });
    return;
  }
  storeNewId(group, member);
  awaitGeneration(group, member, reply, rebalanceReason(`${member.memberId} restarted`, join));
}

/** Without this, a failover before the rebalance ends would fence the new process in favour of the old. */
function storeNewId(group: ClassicGroup, { memberId, groupInstanceId }: Member): void {
  const { stored } = group;
  const former = stored?.members.find((member) => member.groupInstanceId === groupInstanceId);
  if (stored === undefined || former === undefined) return;
  const members = stored.members.map((member) => (member === former ? { ...member, memberId } : member));
  const leaderId = stored.leaderId === former.memberId ? memberId : stored.leaderId;
  group.context.writer.append([
    { kind: "group", groupId: group.groupId, value: { ...stored, members, leaderId } },
  ]);
}
