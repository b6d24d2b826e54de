import type { AwaitedMember } from "@millrace/rpc";
import type { ClassicGroup } from "./classic-group.ts";
import type { Member } from "./member.ts";

/** The members that a rebalance is waiting for. */
export function awaitedMembers(group: ClassicGroup): AwaitedMember[] {
  if (group.state === "CompletingRebalance")
    return group.leader === undefined ? [] : [describe(group.leader)];
  if (group.state !== "PreparingRebalance") return [];
  const late = group.members.all().filter((member) => member.awaitingJoin === undefined);
  const unknown = { groupInstanceId: "", clientId: "", clientHost: "", lastHeardMs: -1 };
  return [...late.map(describe), ...group.pending.ids().map((memberId) => ({ memberId, ...unknown }))];
}

function describe({ memberId, groupInstanceId, profile, lastHeardMs }: Member): AwaitedMember {
  const { clientId, clientHost } = profile;
  return { memberId, groupInstanceId: groupInstanceId ?? "", clientId, clientHost, lastHeardMs };
}
