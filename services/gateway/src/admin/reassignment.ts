import {
  AlterPartitionReassignments,
  ElectLeaders,
  ErrorCode,
  ListPartitionReassignments,
} from "@millrace/protocol";
import { ControllerService } from "@millrace/rpc";
import { fromRpcError } from "../kafka/broker-connections.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { leaderOf } from "../kafka/leaders.ts";
import { fromKafka, invalid, type KafkaOutcome, succeeded, throwIfAllFailed } from "../messages/errors.ts";
import {
  byTopic,
  comparePartitions,
  entriesOf,
  keyOf,
  numbersByTopic,
  sum,
} from "../messages/topic-partitions.ts";
import type { PartitionOutcome, ResponseOf, TopicPartition } from "../messages/types.ts";
import { checkNotEmpty, checkRange, checkTopic } from "../messages/validation.ts";
import { CHANGE_TIMEOUT_MS } from "./alter-topics.ts";
import type { Handler } from "./handler.ts";
import { replicaSizes } from "./log-dirs.ts";
import { clusterOperations, requireClusterAcl } from "./permissions.ts";
import { applyThrottle, liftThrottle, throttleIn } from "./throttle.ts";

type Move = TopicPartition & {
  replicas: number[];
  addingReplicas: number[];
  removingReplicas: number[];
};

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

export const electLeaders: Handler<"ElectLeaders"> = async (client, { partitions, unclean }) => {
  checkPartitions(partitions, "partitions");
  const request = {
    electionType: Number(unclean),
    topicPartitions: partitions.length > 0 ? numbersByTopic(partitions) : null,
    timeoutMs: CHANGE_TIMEOUT_MS,
  };
  const { replicaElectionResults } = succeeded(await client.request(ElectLeaders, request), "The election");
  const results = replicaElectionResults.flatMap(({ topic, partitionResult }) =>
    partitionResult
      .filter(({ errorCode }) => errorCode !== ErrorCode.ELECTION_NOT_NEEDED)
      .map((result) => outcomeOf({ topic, partition: result.partitionId }, result)),
  );
  return { results: results.sort(comparePartitions) };
};

export const planReassignment: Handler<"PlanReassignment"> = async (client, { drainBrokerIds }) => {
  await requireClusterAcl(client, "OPERATION_DESCRIBE");
  const planning = client
    .whileZooKeeperIsUp(({ link }) =>
      link.callController(ControllerService.planReassignment, { drainBrokerIds }, CHANGE_TIMEOUT_MS),
    )
    .catch((error: unknown) => {
      throw fromRpcError(error, "The controller");
    });
  const [plan, sizeOf] = await Promise.all([planning, replicaSizes(client)]);
  const moves = succeeded(plan, "The plan", "drainBrokerIds").moves.map(
    ({ topic, partition, replicas, current }) => {
      const at = { topic, partition };
      const copyBytes =
        (sizeOf(at, leaderOf(client, at)) ?? 0) * replicas.filter((id) => !current.includes(id)).length;
      return { ...at, replicas: [...replicas], currentReplicas: [...current], copyBytes };
    },
  );
  return { moves };
};

async function ongoingMoves(client: KafkaClient): Promise<Move[]> {
  const reply = await client.request(ListPartitionReassignments, {
    topics: null,
    timeoutMs: CHANGE_TIMEOUT_MS,
  });
  const { topics } = succeeded(reply, "Listing moves");
  return entriesOf(topics)
    .map(({ partitionIndex: _, ...move }) => move)
    .sort(comparePartitions);
}

async function reassign(
  client: KafkaClient,
  moves: readonly (TopicPartition & { replicas: number[] | null })[],
): Promise<PartitionOutcome[]> {
  const topics = byTopic(moves, ({ partition, replicas }) => ({ partitionIndex: partition, replicas }));
  const reply = await client.request(AlterPartitionReassignments, { topics, timeoutMs: CHANGE_TIMEOUT_MS });
  const { responses } = succeeded(reply, "Moving replicas");
  const outcomes = new Map(entriesOf(responses).map((entry) => [keyOf(entry), entry]));
  return moves.map((move) =>
    outcomeOf(move, outcomes.get(keyOf(move)) ?? { errorCode: ErrorCode.UNKNOWN_SERVER_ERROR }),
  );
}

export const startReassignment: Handler<"StartReassignment"> = async (
  client,
  { moves, throttleBytesPerSecond },
) => {
  checkPartitions(checkNotEmpty(moves, "moves"), "moves");
  if (checkRange(throttleBytesPerSecond, "throttleBytesPerSecond", 0) > 0) {
    // The throttle must be in place before the copying starts, and not be left by a caller who may not move.
    await requireClusterAcl(client, "OPERATION_ALTER");
    const copies = moves.flatMap(({ topic, partition, replicas }) => {
      const state = client.image.partition(topic, partition);
      const from = state?.replicas.filter((id) => !state.adding.includes(id));
      return from
        ? { topic, partition, from, to: replicas.filter((id) => id >= 0 && !from.includes(id)) }
        : [];
    });
    await applyThrottle(client, throttleBytesPerSecond, copies);
  }
  const results = await reassign(client, moves);
  throwIfAllFailed(results);
  return { results };
};

export async function listReassignments(client: KafkaClient): Promise<ResponseOf<"ListReassignments">> {
  const [moves, operations] = await Promise.all([ongoingMoves(client), clusterOperations(client)]);
  const sizeOf = moves.length > 0 ? await replicaSizes(client) : undefined;
  const reassignments = moves.map((move) => {
    const fullBytes = sizeOf?.(move, leaderOf(client, move)) ?? 0;
    const copiedBytes = sum(move.addingReplicas.map((id) => Math.min(sizeOf?.(move, id) ?? 0, fullBytes)));
    return { ...move, copiedBytes, totalBytes: fullBytes * move.addingReplicas.length };
  });
  return {
    reassignments,
    throttleBytesPerSecond: operations.includes("OPERATION_DESCRIBE_CONFIGS") ? throttleIn(client.image) : 0,
  };
}

export const cancelReassignment: Handler<"CancelReassignment"> = async (client, { partitions }) => {
  checkPartitions(partitions, "partitions");
  const chosen = partitions.length > 0 ? partitions : await ongoingMoves(client);
  const cancellations = chosen.map(({ topic, partition }) => ({ topic, partition, replicas: null }));
  return { results: await reassign(client, cancellations) };
};

export const throttleReassignment: Handler<"ThrottleReassignment"> = async (client, { bytesPerSecond }) => {
  if (checkRange(bytesPerSecond, "bytesPerSecond", 0) === 0) await liftThrottle(client);
  else {
    const copies = (await ongoingMoves(client)).map((move) => ({
      ...move,
      from: move.replicas.filter((id) => !move.addingReplicas.includes(id)),
      to: move.addingReplicas,
    }));
    await applyThrottle(client, bytesPerSecond, copies);
  }
  return {};
};
