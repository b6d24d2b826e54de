import { ErrorCode } from "@millrace/protocol";
import { growthOf } from "../memory/limits.ts";
import type { Group } from "./group.ts";
import {
  failedJoin,
  type JoinResult,
  Member,
  type MemberIdentity,
  type MemberProfile,
  type Protocol,
  type Reply,
} from "./member.ts";
import { memberBytes, PENDING_MEMBER_BYTES } from "./sizes.ts";

export interface Join extends MemberIdentity {
  readonly protocolType: string;
  readonly profile: MemberProfile;
  /** The client's own account of why it joins. */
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

export function joinGroup(group: Group, join: Join, reply: Reply<JoinResult>): void {
  const known =
    join.memberId === "" ? group.members.getStatic(join.groupInstanceId) : group.members.get(join.memberId);
  if (!hasRoom(group, known) || !fits(group, join, known) || !isAdmitted(group, join, known)) {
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
    const memberId = newMemberId(group, join);
    group.pending.add(memberId, join.profile.sessionTimeoutMs);
    reply(failedJoin(ErrorCode.MEMBER_ID_REQUIRED, memberId));
  } else {
    addMember(group, { ...join, memberId: newMemberId(group, join) }, reply);
  }
}

function hasRoom(group: Group, known: Member | undefined): boolean {
  const maxSize = group.context.settings["group.max.size"];
  if (group.members.size < maxSize) return true;
  if (group.state !== "PreparingRebalance") return known !== undefined;
  // Only those that have joined count, so that a group over its limit shrinks.
  const joined = group.members.all().filter((member) => member.awaitingJoin !== undefined);
  return known?.awaitingJoin !== undefined || joined.length < maxSize;
}

/** Refuses what could never be stored, and bounds what a group holds in memory. */
function fits(group: Group, { profile }: Join, known: Member | undefined): boolean {
  const { protocols } = profile;
  if (protocols.length > MAX_PROTOCOLS) return false;
  if (protocols.some(({ metadata }) => metadata.length > group.context.journal.maxBatchBytes)) return false;
  let bytes = sizeOf(protocols);
  for (const member of group.members.all()) if (member !== known) bytes += sizeOf(member.profile.protocols);
  return bytes <= MAX_GROUP_METADATA_BYTES;
}

/** Bounds what all the groups of a coordinator hold. */
function isAdmitted(group: Group, join: Join, known: Member | undefined): boolean {
  const bytes = memberBytes(join, known?.assignment.length ?? 0);
  const isPending = group.pending.has(join.memberId);
  const heldBytes = known?.chargedBytes ?? (isPending ? PENDING_MEMBER_BYTES : 0);
  const isNewGroup = group.members.size === 0 && !isPending;
  return group.context.memory.admits("members", bytes - heldBytes, growthOf(bytes, isNewGroup));
}

function sizeOf(protocols: readonly Protocol[]): number {
  return protocols.reduce(
    (sum, { name, metadata }) => sum + name.length + metadata.length,
    MEMBER_OVERHEAD_BYTES,
  );
}

function sharesProtocol(group: Group, { protocolType, profile }: Join): boolean {
  const typeMatches = group.members.size === 0 ? protocolType !== "" : protocolType === group.protocolType;
  return typeMatches && profile.protocols.some(({ name }) => group.members.allSupport(name));
}

function newMemberId(group: Group, { groupInstanceId, profile }: Join): string {
  const prefix = (groupInstanceId ?? profile.clientId).slice(0, MAX_ID_PREFIX_LENGTH);
  const hex = group.context.random.bytes(16).toString("hex");
  // Going through UTF-8 mends a character that was cut in half, which a client could not send back.
  return `${Buffer.from(prefix)}-${hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")}`;
}

function explain(event: string, { reason }: Join): string {
  // A copy, because a slice would keep the whole reason alive.
  return reason ? `${event}: ${Buffer.from(reason.slice(0, MAX_REASON_LENGTH))}` : event;
}

function addMember(group: Group, join: Join, reply: Reply<JoinResult>): void {
  const member = new Member(join, join.profile);
  if (group.members.size === 0) group.protocolType = join.protocolType;
  group.members.add(member);
  group.leader ??= member;
  awaitGeneration(group, member, reply, explain(`${member.memberId} joined`, join));
}

function awaitGeneration(group: Group, member: Member, reply: Reply<JoinResult>, reason: string): void {
  // A client that gave up on an earlier join may have left it waiting.
  member.answerJoin(failedJoin(ErrorCode.REBALANCE_IN_PROGRESS, member.memberId));
  member.awaitingJoin = reply;
  group.renewSession(member);
  group.requestRebalance(reason);
}

function joinWithId(group: Group, join: Join, reply: Reply<JoinResult>): void {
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
  const isSettled =
    group.state === "CompletingRebalance" || (group.state === "Stable" && member !== group.leader);
  if (isSettled && member.hasProtocols(join.profile.protocols)) {
    reply(group.joinResult(member));
    return;
  }
  group.members.update(member, { profile: join.profile });
  awaitGeneration(group, member, reply, explain(`${member.memberId} joined again`, join));
}

/** A restarted static member fences its former self. A stable group carries on with no rebalance. */
function replaceStaticMember(group: Group, member: Member, join: Join, reply: Reply<JoinResult>): void {
  const formerLeaderId = group.leader?.memberId ?? "";
  member.failWaitingCalls(ErrorCode.FENCED_INSTANCE_ID);
  group.members.rename(member, newMemberId(group, join));
  group.members.update(member, { profile: join.profile });

  if (
    group.state === "Stable" &&
    group.members.vote() === group.protocolName &&
    group.tryStore(group.snapshot())
  ) {
    group.renewSession(member);
    const result = group.joinResult(member);
    // An older client would assign if it knew that it leads, so it is told of the former leader.
    if (join.acceptsSkipAssignment) reply({ ...result, skipAssignment: member === group.leader });
    else reply({ ...result, leader: formerLeaderId, members: [] });
    return;
  }
  storeNewId(group, member);
  awaitGeneration(group, member, reply, explain(`${member.memberId} restarted`, join));
}

/** Without this, a failover before the rebalance ends would fence the new process in favour of the old. */
function storeNewId(group: Group, { memberId, groupInstanceId }: Member): void {
  const { stored } = group;
  const former = stored?.members.find((member) => member.groupInstanceId === groupInstanceId);
  if (stored === undefined || former === undefined) return;
  const members = stored.members.map((member) => (member === former ? { ...member, memberId } : member));
  const leaderId = stored.leaderId === former.memberId ? memberId : stored.leaderId;
  group.context.journal.append([
    { kind: "group", groupId: group.groupId, value: { ...stored, members, leaderId } },
  ]);
}
