import {
  AlterPartitionReassignments,
  ElectLeaders,
  ErrorCode,
  ListPartitionReassignments,
} from "@millrace/protocol";
import { ControllerService } from "@millrace/rpc";
import { fromRpc } from "../brokers.ts";
import { checkRange, checkSome, checkTopic } from "../checks.ts";
import { fromKafka, invalid, type KafkaOutcome, succeeded, throwIfAllFailed } from "../failure.ts";
import { leaderOf } from "../leaders.ts";
import type { Answer, Asked, PartitionOutcome, TopicPartition } from "../messages.ts";
import { byTopic, comparePartitions, keyOf, numbersByTopic, sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { replicaSizes } from "./log-dirs.ts";
import { clusterOperations, requireOnCluster } from "./rights.ts";
import { applyThrottle, liftThrottle, throttleIn } from "./throttle.ts";
import { CHANGE_TIMEOUT_MS } from "./topic-changes.ts";

type Ongoing = TopicPartition & { replicas: number[]; addingReplicas: number[]; removingReplicas: number[] };

function outcomeOf(at: TopicPartition, outcome: KafkaOutcome): PartitionOutcome {
  const failure =
    outcome.errorCode === ErrorCode.NONE ? null : fromKafka(outcome, `Partition ${keyOf(at)}`).failure;
  return { topic: at.topic, partition: at.partition, failure };
}

function checkPartitions(partitions: readonly TopicPartition[], field: string): void {
  for (const [index, { topic }] of partitions.entries()) checkTopic(topic, `${field}[${index}].topic`);
  if (new Set(partitions.map(keyOf)).size < partitions.length)
    throw invalid(field, "a partition is given twice.");
}

export async function electLeaders(
  session: Session,
  { partitions, unclean }: Asked<"ElectLeaders">,
): Promise<Answer<"ElectLeaders">> {
  checkPartitions(partitions, "partitions");
  const request = {
    electionType: Number(unclean),
    topicPartitions: partitions.length > 0 ? numbersByTopic(partitions) : null,
    timeoutMs: CHANGE_TIMEOUT_MS,
  };
  const { replicaElectionResults } = succeeded(await session.ask(ElectLeaders, request), "The election");
  const results = replicaElectionResults.flatMap(({ topic, partitionResult }) =>
    partitionResult
      .filter(({ errorCode }) => errorCode !== ErrorCode.ELECTION_NOT_NEEDED)
      .map((result) => outcomeOf({ topic, partition: result.partitionId }, result)),
  );
  return { results: results.sort(comparePartitions) };
}

export async function planReassignment(
  session: Session,
  { drainBrokerIds }: Asked<"PlanReassignment">,
): Promise<Answer<"PlanReassignment">> {
  await requireOnCluster(session, "OPERATION_DESCRIBE");
  const planning = session
    .whileZooKeeperIsUp(({ core }) =>
      core.link.callController(ControllerService.planReassignment, { drainBrokerIds }, CHANGE_TIMEOUT_MS),
    )
    .catch((error: unknown) => {
      throw fromRpc(error, "The controller");
    });
  const [plan, sizeOf] = await Promise.all([planning, replicaSizes(session)]);
  const moves = succeeded(plan, "The plan", "drainBrokerIds").moves.map(
    ({ topic, partition, replicas, current }) => {
      const at = { topic, partition };
      const copyBytes =
        (sizeOf(at, leaderOf(session, at)) ?? 0) * replicas.filter((id) => !current.includes(id)).length;
      return { ...at, replicas: [...replicas], currentReplicas: [...current], copyBytes };
    },
  );
  return { moves };
}

async function ongoingMoves(session: Session): Promise<Ongoing[]> {
  const { topics } = succeeded(
    await session.ask(ListPartitionReassignments, { topics: null, timeoutMs: CHANGE_TIMEOUT_MS }),
    "Listing moves",
  );
  return topics
    .flatMap(({ name, partitions }) =>
      partitions.map(({ partitionIndex, ...move }) => ({ topic: name, partition: partitionIndex, ...move })),
    )
    .sort(comparePartitions);
}

async function reassign(
  session: Session,
  moves: readonly (TopicPartition & { replicas: number[] | null })[],
): Promise<PartitionOutcome[]> {
  const topics = byTopic(moves, ({ partition, replicas }) => ({ partitionIndex: partition, replicas }));
  const { responses } = succeeded(
    await session.ask(AlterPartitionReassignments, { topics, timeoutMs: CHANGE_TIMEOUT_MS }),
    "Moving replicas",
  );
  const outcomes = new Map(
    responses.flatMap(({ name, partitions }) =>
      partitions.map((entry) => [keyOf({ topic: name, partition: entry.partitionIndex }), entry]),
    ),
  );
  return moves.map((move) =>
    outcomeOf(move, outcomes.get(keyOf(move)) ?? { errorCode: ErrorCode.UNKNOWN_SERVER_ERROR }),
  );
}

export async function startReassignment(
  session: Session,
  { moves, throttleBytesPerSecond }: Asked<"StartReassignment">,
): Promise<Answer<"StartReassignment">> {
  checkPartitions(checkSome(moves, "moves"), "moves");
  if (checkRange(throttleBytesPerSecond, "throttleBytesPerSecond", 0) > 0) {
    // The throttle must be in place before the copying starts, and not be left by a caller who may not move.
    await requireOnCluster(session, "OPERATION_ALTER");
    const copies = moves.flatMap(({ topic, partition, replicas }) => {
      const state = session.image.partition(topic, partition);
      const from = state?.replicas.filter((id) => !state.adding.includes(id));
      return from
        ? { topic, partition, from, to: replicas.filter((id) => id >= 0 && !from.includes(id)) }
        : [];
    });
    await applyThrottle(session, throttleBytesPerSecond, copies);
  }
  const results = await reassign(session, moves);
  throwIfAllFailed(results);
  return { results };
}

export async function listReassignments(session: Session): Promise<Answer<"ListReassignments">> {
  const [moves, operations] = await Promise.all([ongoingMoves(session), clusterOperations(session)]);
  const sizeOf = moves.length > 0 ? await replicaSizes(session) : undefined;
  const reassignments = moves.map((move) => {
    const fullBytes = sizeOf?.(move, leaderOf(session, move)) ?? 0;
    const copiedBytes = sum(move.addingReplicas.map((id) => Math.min(sizeOf?.(move, id) ?? 0, fullBytes)));
    return { ...move, copiedBytes, totalBytes: fullBytes * move.addingReplicas.length };
  });
  return {
    reassignments,
    throttleBytesPerSecond: operations.includes("OPERATION_DESCRIBE_CONFIGS") ? throttleIn(session.image) : 0,
  };
}

export async function cancelReassignment(
  session: Session,
  { partitions }: Asked<"CancelReassignment">,
): Promise<Answer<"CancelReassignment">> {
  checkPartitions(partitions, "partitions");
  const chosen = partitions.length > 0 ? partitions : await ongoingMoves(session);
  return {
    results: await reassign(
      session,
      chosen.map(({ topic, partition }) => ({ topic, partition, replicas: null })),
    ),
  };
}

export async function throttleReassignment(
  session: Session,
  { bytesPerSecond }: Asked<"ThrottleReassignment">,
): Promise<Answer<"ThrottleReassignment">> {
  if (checkRange(bytesPerSecond, "bytesPerSecond", 0) === 0) await liftThrottle(session);
  else {
    const copies = (await ongoingMoves(session)).map((move) => ({
      ...move,
      from: move.replicas.filter((id) => !move.addingReplicas.includes(id)),
      to: move.addingReplicas,
    }));
    await applyThrottle(session, bytesPerSecond, copies);
  }
  return {};
}
