import { isInternalTopic } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { PlanReassignmentRequest, PlanReassignmentResponse } from "@millrace/rpc";
import { targetReplicas } from "../partitions/reassignment.ts";
import { type Move, type Placed, planDrain, planSpread } from "../placement/planner.ts";
import type { ClusterState } from "./cluster-state.ts";

function placedOf(state: ClusterState, isInternal: boolean): Placed[] {
  return [...state.topics.values()]
    .filter(({ name }) => isInternalTopic(name) === isInternal)
    .flatMap(({ name, partitions }) =>
      partitions.map((each) => ({ topic: name, partition: each.index, replicas: targetReplicas(each) })),
    );
}

function refusal(errorCode: ErrorCode, errorMessage: string): PlanReassignmentResponse {
  return { errorCode, errorMessage, moves: [] };
}

/** Internal topics are evened out on their own, so that their near-empty replicas never count as a share of data. */
export function planReassignment(
  state: ClusterState,
  { drainBrokerIds }: PlanReassignmentRequest,
): PlanReassignmentResponse {
  const sites = state.roster.sites();
  const stranger = drainBrokerIds.find((id) => !sites.some((site) => site.id === id));
  if (stranger !== undefined)
    return refusal(ErrorCode.BROKER_ID_NOT_REGISTERED, `Broker ${stranger} is not in the cluster.`);
  let moves: readonly Move[] = [];
  for (const placed of [placedOf(state, false), placedOf(state, true)]) {
    const plan =
      drainBrokerIds.length > 0 ? planDrain(placed, sites, drainBrokerIds) : planSpread(placed, sites);
    if ("problem" in plan) return refusal(ErrorCode.INVALID_REPLICATION_FACTOR, plan.problem);
    moves = moves.concat(plan.moves);
  }
  return { errorCode: ErrorCode.NONE, errorMessage: "", moves };
}
