import { ErrorCode } from "@millrace/protocol";
import type { MemberGeneration, MemberIdentity } from "../base/group.ts";
import type { ClassicGroup } from "./classic-group.ts";
import type { Member } from "./member.ts";

export function heartbeat(group: ClassicGroup, sender: MemberGeneration): ErrorCode {
  const member = group.currentMember(sender);
  if (typeof member === "number") return member;
  group.renewSession(member);
  return group.state === "PreparingRebalance" ? ErrorCode.REBALANCE_IN_PROGRESS : ErrorCode.NONE;
}

/** Gives one code for each of those that leave. They cause one rebalance between them. */
export function leaveGroup(group: ClassicGroup, leavingMembers: readonly MemberIdentity[]): ErrorCode[] {
  const leaving = new Set<Member>();
  const errorCodes = leavingMembers.map((identity) => {
    if (group.pending.delete(identity.memberId)) return ErrorCode.NONE;
    // An operator removes a static member by its instance id alone.
    const memberId = identity.memberId || (group.members.getStatic(identity.groupInstanceId)?.memberId ?? "");
    const member = group.members.identify({ memberId, groupInstanceId: identity.groupInstanceId });
    if (typeof member === "number") return member;
    if (leaving.has(member)) return ErrorCode.UNKNOWN_MEMBER_ID;
    leaving.add(member);
    return ErrorCode.NONE;
  });
  const [first] = leaving;
  if (first === undefined) group.completeJoinIfReady();
  else group.evict([...leaving], `${first.memberId} left`);
  return errorCodes;
}
