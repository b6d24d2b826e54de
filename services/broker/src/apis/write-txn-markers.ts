import { OFFSETS_TOPIC, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import {
  CLUSTER_NAME,
  ErrorCode,
  errorResponse,
  isRetriable,
  lastEpochEndedBy,
  Operation,
  ResourceType,
  type WritableTxnMarker,
  type WritableTxnMarkerPartitionResult,
  WriteTxnMarkers,
} from "@millrace/protocol";
import { buildEndTxnMarker } from "@millrace/records";
import { toCoordinator } from "../forwarding/to-coordinator.ts";
import type { DelayedOperation } from "../purgatory/purgatory.ts";
import { afterAppend, type PartitionLeader } from "../replication/leader/partition-leader.ts";
import { type BrokerServices, defineApi, type RequestContext } from "./request-context.ts";

/** Below a coordinator's deadline, so that one slow partition does not void the answers for the rest. */
const TIMEOUT_MS = 4000;
const MAX_AUDITED = 100;

const access = [
  { operation: Operation.CLUSTER_ACTION, resource: ResourceType.CLUSTER },
  { operation: Operation.ALTER, resource: ResourceType.CLUSTER },
] as const;

type Result = WritableTxnMarkerPartitionResult;

export const writeTxnMarkers = defineApi(
  WriteTxnMarkers,
  { versions: [0, 2], access },
  async (request, context, version) => {
    const { broker, caller } = context;
    const isAllowed =
      caller.mayWithoutAudit(Operation.ALTER, ResourceType.CLUSTER, CLUSTER_NAME) ||
      caller.mayOnCluster(Operation.CLUSTER_ACTION);
    if (!isAllowed) return errorResponse(WriteTxnMarkers, request, ErrorCode.CLUSTER_AUTHORIZATION_FAILED);
    if (!caller.isInternal)
      caller.audit(WriteTxnMarkers.name, {
        producerIds: request.markers.slice(0, MAX_AUDITED).map(({ producerId }) => producerId),
      });

    const waits: DelayedOperation[] = [];
    const forOwners: [WritableTxnMarker, Result][] = [];
    const markers = request.markers.map((marker) => ({
      producerId: marker.producerId,
      topics: marker.topics.map(({ name, partitionIndexes }) => ({
        name,
        partitions: partitionIndexes.map((partitionIndex) => {
          const result: Result = { partitionIndex, errorCode: ErrorCode.NONE };
          if (name === OFFSETS_TOPIC) forOwners.push([marker, result]);
          else result.errorCode = appendMarker(broker, marker, name, result, waits);
          return result;
        }),
      })),
    }));
    const committing = broker.purgatory.awaitAll(waits, TIMEOUT_MS);
    for (const [marker, result] of forOwners)
      result.errorCode = await forwardToOwner(context, version, marker, result.partitionIndex);
    await committing;
    return { markers };
  },
);

function appendMarker(
  broker: BrokerServices,
  marker: WritableTxnMarker,
  topic: string,
  result: Result,
  waits: DelayedOperation[],
): ErrorCode {
  if (topic === TRANSACTIONS_TOPIC) return ErrorCode.INVALID_TOPIC_EXCEPTION;
  if (marker.producerId < 0 || !Number.isSafeInteger(marker.producerId) || marker.producerEpoch < 0)
    return ErrorCode.INVALID_REQUEST;
  const leader = broker.replicas.leader(topic, result.partitionIndex);
  if (typeof leader === "number") return leader;
  if (leader.isUnderMinIsr) return ErrorCode.NOT_ENOUGH_REPLICAS;

  const batch = buildEndTxnMarker({
    ...marker,
    committed: marker.transactionResult,
    timestamp: broker.host.clock.nowMs(),
  });
  const appending = leader.append(batch, "coordinator", () =>
    isLate(leader, marker) ? { errorCode: ErrorCode.INVALID_PRODUCER_EPOCH, errorMessage: null } : undefined,
  );
  broker.verificationGuards.onMarker(leader, marker);
  waits.push({
    start: (done) => afterAppend(appending, done, ({ endOffset }) => leader.whenCommitted(endOffset, done)),
    onComplete(outcome) {
      result.errorCode = outcome;
    },
  });
  return ErrorCode.NONE;
}

/** Whether the producer's next transaction has begun here. The log itself refuses only a marker of an older epoch. */
function isLate({ log }: PartitionLeader, marker: WritableTxnMarker): boolean {
  const { producerId, producerEpoch } = marker;
  return lastEpochEndedBy(marker) < producerEpoch && log.hasOpenTransaction(producerId, producerEpoch);
}

/** Only its owner appends to a partition of __consumer_offsets. */
async function forwardToOwner(
  context: RequestContext,
  version: number,
  marker: WritableTxnMarker,
  index: number,
): Promise<number> {
  const { image, coordinators } = context.broker;
  if (image.partition(OFFSETS_TOPIC, index) === undefined) return ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  const request = { markers: [{ ...marker, topics: [{ name: OFFSETS_TOPIC, partitionIndexes: [index] }] }] };
  const response = await toCoordinator(context, WriteTxnMarkers, version, request, () =>
    coordinators.ownerOfPartition(OFFSETS_TOPIC, index),
  );
  const errorCode =
    response.markers?.[0]?.topics?.[0]?.partitions?.[0]?.errorCode ?? ErrorCode.NOT_COORDINATOR;
  return isRetriable(errorCode) ? ErrorCode.NOT_LEADER_OR_FOLLOWER : errorCode;
}
