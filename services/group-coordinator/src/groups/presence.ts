import { ErrorCode } from "@millrace/protocol";
import type { Group } from "./group.ts";
import type { GenerationClaim, Member, MemberIdentity } from "./member.ts";

export function heartbeat(group: Group, claim: GenerationClaim): ErrorCode {
  const member = group.currentMember(claim);
  if (typeof member === "number") return member;
  group.renewSession(member);
  return group.state === "PreparingRebalance" ? ErrorCode.REBALANCE_IN_PROGRESS : ErrorCode.NONE;
}

/** Gives one code for each of those that leave. They cause one rebalance between them. */
export function leaveGroup(group: Group, leavers: readonly MemberIdentity[]): ErrorCode[] {
  const leaving = new Set<Member>();
  const errorCodes = leavers.map((leaver) => {
    if (group.pending.delete(leaver.memberId)) return ErrorCode.NONE;
    // An operator removes a static member by its instance id alone.
    const memberId = leaver.memberId || (group.members.getStatic(leaver.groupInstanceId)?.memberId ?? "");
    const member = group.members.identify({ memberId, groupInstanceId: leaver.groupInstanceId });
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
