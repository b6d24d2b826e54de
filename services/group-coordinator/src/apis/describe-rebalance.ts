import { ErrorCode } from "@millrace/protocol";
import type { DescribeRebalanceResponse } from "@millrace/rpc";
import { awaitedMembers } from "../groups/classic/awaited-members.ts";
import { laggingMembers } from "../groups/consumer/lagging-members.ts";
import type { AnyGroup } from "../groups/group-shard.ts";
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
    ? await groups.run(groupId, (shard) => describe(shard.groups.get(groupId)))
    : ErrorCode.GROUP_AUTHORIZATION_FAILED;
  return typeof outcome === "number" ? { ...NOTHING, errorCode: outcome } : outcome;
}

function describe(group: AnyGroup | undefined): DescribeRebalanceResponse | ErrorCode {
  if (group === undefined || group.type === "share") return ErrorCode.GROUP_ID_NOT_FOUND;
  const { state, rebalance } = group;
  const progress =
    group.type === "classic"
      ? {
          generationId: group.generationId,
          stateSinceMs: group.stateTimestampMs,
          awaited: awaitedMembers(group),
        }
      : { generationId: group.epoch, stateSinceMs: rebalance.startedMs, awaited: laggingMembers(group) };
  return {
    errorCode: ErrorCode.NONE,
    state,
    ...progress,
    ...rebalance,
    nowMs: group.context.clock.nowMs(),
  };
}
