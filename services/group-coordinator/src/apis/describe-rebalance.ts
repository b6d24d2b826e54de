import { ErrorCode } from "@millrace/protocol";
import type { DescribeRebalanceResponse } from "@millrace/rpc";
import { awaitedMembers } from "../groups/classic/awaited-members.ts";
import type { ClassicGroup } from "../groups/classic/classic-group.ts";
import { type CallContext, DESCRIBE_GROUP, may } from "./context.ts";

const NOTHING = {
  state: "",
  generationId: -1,
  stateSinceMs: -1,
  startedMs: -1,
  reason: "",
  awaited: [],
  nowMs: 0,
};

export async function describeRebalance(
  groupId: string,
  { caller, groups }: CallContext,
): Promise<DescribeRebalanceResponse> {
  const outcome = may(caller, DESCRIBE_GROUP, groupId)
    ? await groups.run(groupId, (shard) => describe(shard.classicGroup(groupId)))
    : ErrorCode.GROUP_AUTHORIZATION_FAILED;
  return typeof outcome === "number" ? { ...NOTHING, errorCode: outcome } : outcome;
}

function describe(group: ClassicGroup | undefined): DescribeRebalanceResponse | ErrorCode {
  if (group === undefined) return ErrorCode.GROUP_ID_NOT_FOUND;
  const { state, generationId, stateTimestampMs: stateSinceMs, rebalance } = group;
  return {
    errorCode: ErrorCode.NONE,
    state,
    generationId,
    stateSinceMs,
    ...rebalance,
    awaited: awaitedMembers(group),
    nowMs: group.context.clock.nowMs(),
  };
}
