import { ErrorCode } from "@millrace/protocol";
import { growthKindOf } from "../../memory/limits.ts";
import type { MemberGeneration } from "../base/group.ts";
import type { ClassicGroup } from "./classic-group.ts";
import { failedSync, type Member, NO_BYTES, type SyncCallback, unpooledCopy } from "./member.ts";
import type { StoredGroup } from "./records.ts";
import { storedMembersBytes } from "./sizes.ts";

export interface SyncParams extends MemberGeneration {
  /** Both are null before SyncGroup 5. */
  readonly protocolType: string | null;
  readonly protocolName: string | null;
  readonly assignments: readonly { readonly memberId: string; readonly assignment: Buffer }[];
}

export function syncGroup(group: ClassicGroup, sync: SyncParams, reply: SyncCallback): void {
  const member = checkSync(group, sync);
  if (typeof member === "number") {
    reply(failedSync(member));
    return;
  }
  member.isSyncPending = false;
  member.answerSync(failedSync(ErrorCode.REBALANCE_IN_PROGRESS));
  member.awaitingSync = reply;
  if (group.state === "Stable") sendAssignment(group, member);
  else if (member === group.leader) assign(group, member, sync);
}

function checkSync(group: ClassicGroup, sync: SyncParams): Member | ErrorCode {
  const member = group.currentMember(sync);
  if (typeof member === "number") return member;
  const agrees =
    (sync.protocolType ?? group.protocolType) === group.protocolType &&
    (sync.protocolName ?? group.protocolName) === group.protocolName;
  if (!agrees) return ErrorCode.INCONSISTENT_GROUP_PROTOCOL;
  return group.state === "PreparingRebalance" ? ErrorCode.REBALANCE_IN_PROGRESS : member;
}

function assign(group: ClassicGroup, leader: Member, { assignments }: SyncParams): void {
  const given = new Map(assignments.map(({ memberId, assignment }) => [memberId, assignment]));
  const members = group.members.all();
  for (const member of members) {
    group.members.update(member, { assignment: unpooledCopy(given.get(member.memberId) ?? NO_BYTES) });
  }
  const stored = { ...group.snapshot(), stateTimestampMs: group.context.clock.nowMs() };

  if (!fitsMemory(group, stored)) {
    refuseAssignment(group, leader, "the assignment does not fit coordinator.members.max.bytes");
  } else if (group.tryStore(stored)) {
    group.transitionTo("Stable");
    for (const member of members) if (member.awaitingSync !== undefined) sendAssignment(group, member);
  } else {
    refuseAssignment(group, leader, "the assignment is larger than max.message.bytes of __consumer_offsets");
  }
}

/** The members hold their assignments already, so only the stored generation is still to be charged. */
function fitsMemory(group: ClassicGroup, stored: StoredGroup): boolean {
  const bytes = storedMembersBytes(stored);
  const growth = growthKindOf(bytes / stored.members.length, false);
  const addedBytes = bytes - storedMembersBytes(group.stored);
  return group.context.memory.admits("members", addedBytes, growth);
}

/** Trying again cannot help, so the leader gets an error that clients report, as it does from Kafka. */
function refuseAssignment(group: ClassicGroup, leader: Member, reason: string): void {
  leader.answerSync(failedSync(ErrorCode.UNKNOWN_SERVER_ERROR));
  group.renewSession(leader);
  group.requestRebalance(reason);
}

function sendAssignment(group: ClassicGroup, member: Member): void {
  const { protocolType, protocolName } = group;
  group.renewSession(member);
  member.answerSync({ errorCode: ErrorCode.NONE, protocolType, protocolName, assignment: member.assignment });
}
