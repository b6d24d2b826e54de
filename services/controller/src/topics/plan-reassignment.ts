import { isInternalTopic } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { PlanReassignmentRequest, PlanReassignmentResponse } from "@millrace/rpc";
import { targetReplicas } from "../partitions/reassignment.ts";
import {
  type Move,
  type PartitionAssignment,
  planDrain,
  planSpread,
} from "../placement/reassignment-planner.ts";
import type { ClusterState } from "../state/cluster-state.ts";

function assignmentsOf(state: ClusterState, isInternal: boolean): PartitionAssignment[] {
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
  const brokers = state.members.usableBrokers();
  const unknownId = drainBrokerIds.find((id) => !brokers.some((broker) => broker.id === id));
  if (unknownId !== undefined)
    return refusal(ErrorCode.BROKER_ID_NOT_REGISTERED, `Broker ${unknownId} is not in the cluster.`);
  let moves: readonly Move[] = [];
  for (const group of [assignmentsOf(state, false), assignmentsOf(state, true)]) {
    const plan =
      drainBrokerIds.length > 0 ? planDrain(group, brokers, drainBrokerIds) : planSpread(group, brokers);
    if ("problem" in plan) return refusal(ErrorCode.INVALID_REPLICATION_FACTOR, plan.problem);
    moves = moves.concat(plan.moves);
  }
  return { errorCode: ErrorCode.NONE, errorMessage: "", moves };
}
