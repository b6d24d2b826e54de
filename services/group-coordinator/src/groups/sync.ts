import { ErrorCode } from "@millrace/protocol";
import { growthOf } from "../memory/limits.ts";
import type { Group } from "./group.ts";
import {
  failedSync,
  type GenerationClaim,
  type Member,
  NO_BYTES,
  type Reply,
  type SyncResult,
  unpooledCopy,
} from "./member.ts";
import type { StoredGroup } from "./records.ts";
import { storedMembersBytes } from "./sizes.ts";

export interface Sync extends GenerationClaim {
  /** Both are null before SyncGroup 5. */
  readonly protocolType: string | null;
  readonly protocolName: string | null;
  readonly assignments: readonly { readonly memberId: string; readonly assignment: Buffer }[];
}

export function syncGroup(group: Group, sync: Sync, reply: Reply<SyncResult>): void {
  const member = checkSync(group, sync);
  if (typeof member === "number") {
    reply(failedSync(member));
    return;
  }
  member.owesSync = false;
  member.answerSync(failedSync(ErrorCode.REBALANCE_IN_PROGRESS));
  member.awaitingSync = reply;
  if (group.state === "Stable") handOut(group, member);
  else if (member === group.leader) assign(group, member, sync);
}

function checkSync(group: Group, sync: Sync): Member | ErrorCode {
  const member = group.currentMember(sync);
  if (typeof member === "number") return member;
  const agrees =
    (sync.protocolType ?? group.protocolType) === group.protocolType &&
    (sync.protocolName ?? group.protocolName) === group.protocolName;
  if (!agrees) return ErrorCode.INCONSISTENT_GROUP_PROTOCOL;
  return group.state === "PreparingRebalance" ? ErrorCode.REBALANCE_IN_PROGRESS : member;
}

function assign(group: Group, leader: Member, { assignments }: Sync): void {
  const given = new Map(assignments.map(({ memberId, assignment }) => [memberId, assignment]));
  const members = group.members.all();
  for (const member of members) {
    group.members.update(member, { assignment: unpooledCopy(given.get(member.memberId) ?? NO_BYTES) });
  }
  const stored = { ...group.snapshot(), stateTimestampMs: group.context.clock.nowMs() };

  if (!isAdmitted(group, stored)) {
    refuseAssignment(group, leader, "the assignment does not fit coordinator.members.max.bytes");
  } else if (group.tryStore(stored)) {
    group.enter("Stable");
    for (const member of members) if (member.awaitingSync !== undefined) handOut(group, member);
  } else {
    refuseAssignment(group, leader, "the assignment is larger than max.message.bytes of __consumer_offsets");
  }
}

/** The members hold their assignments already, so only the stored generation is still to be charged. */
function isAdmitted(group: Group, stored: StoredGroup): boolean {
  const bytes = storedMembersBytes(stored);
  const growth = growthOf(bytes / stored.members.length, false);
  const addedBytes = bytes - storedMembersBytes(group.stored);
  return group.context.memory.admits("members", addedBytes, growth);
}

/** Trying again cannot help, so the leader gets an error that clients report, as it does from Kafka. */
function refuseAssignment(group: Group, leader: Member, reason: string): void {
  leader.answerSync(failedSync(ErrorCode.UNKNOWN_SERVER_ERROR));
  group.renewSession(leader);
  group.requestRebalance(reason);
}

function handOut(group: Group, member: Member): void {
  const { protocolType, protocolName } = group;
  group.renewSession(member);
  member.answerSync({ errorCode: ErrorCode.NONE, protocolType, protocolName, assignment: member.assignment });
}
