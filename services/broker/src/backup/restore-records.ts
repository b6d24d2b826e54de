import { type ClusterImage, restoreSourceOf } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import {
  Batch,
  batchPositions,
  CorruptRecordsError,
  readEndTxnMarker,
  wholeBatchesEnd,
} from "@millrace/records";
import type { RestoreRecordsRequest, RestoreRecordsResponse } from "@millrace/rpc";
import { StorageError } from "@millrace/storage";
import type { DelayedOperation, Purgatory } from "../purgatory/purgatory.ts";
import { checkEndOffset } from "../replication/leader/expected-offset.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ReplicaManager } from "../replication/replica-manager.ts";

const TIMEOUT_MS = 10_000;

export interface RestoreContext {
  readonly image: ClusterImage;
  readonly replicas: ReplicaManager;
  readonly purgatory: Purgatory;
}

export function restoreRefusal(errorCode: ErrorCode, errorMessage = ""): RestoreRecordsResponse {
  return { errorCode, errorMessage, endOffset: -1, openTransactions: [] };
}

/** The log checks their CRCs and offsets. This checks what it would stumble over after writing. */
function isWellFormed(batches: Buffer): boolean {
  try {
    for (const at of batchPositions(batches)) {
      if (!Number.isSafeInteger(Batch.producerId(batches, at)) || !Batch.hasValidCrc(batches, at))
        return false;
      readEndTxnMarker(batches, at);
    }
    return wholeBatchesEnd(batches) === batches.length;
  } catch (error) {
    if (error instanceof CorruptRecordsError) return false;
    throw error;
  }
}

async function outcomeOf(purgatory: Purgatory, start: DelayedOperation["start"]): Promise<ErrorCode> {
  let outcome: ErrorCode = ErrorCode.REQUEST_TIMED_OUT;
  const onComplete = (errorCode: ErrorCode): void => {
    outcome = errorCode;
  };
  await purgatory.awaitAll([{ start, onComplete }], TIMEOUT_MS);
  return outcome;
}

async function moveStart(
  { replicas, purgatory }: RestoreContext,
  leader: PartitionLeader,
  offset: number,
): Promise<ErrorCode> {
  const errorCode = leader.deleteRecordsBefore(offset);
  if (errorCode !== ErrorCode.NONE) return errorCode;
  try {
    await replicas.store.checkpoint([leader.log.logDir]);
  } catch (error) {
    if (error instanceof StorageError) return ErrorCode.KAFKA_STORAGE_ERROR;
    throw error;
  }
  return outcomeOf(purgatory, (done) => leader.whenStartReached(offset, done));
}

/** Every answer gives the committed end of the log, so a request that is repeated, or is for another end, does no harm. */
export async function restoreRecords(
  context: RestoreContext,
  request: RestoreRecordsRequest,
): Promise<RestoreRecordsResponse> {
  const { image, replicas, purgatory } = context;
  const { topic, partition, expectedOffset, batches, startOffset } = request;
  const leader = replicas.get(topic, partition)?.leader;
  if (leader === undefined) return restoreRefusal(ErrorCode.NOT_LEADER_OR_FOLLOWER);
  if (restoreSourceOf(image, topic) !== request.source)
    return restoreRefusal(ErrorCode.POLICY_VIOLATION, "it is not being restored from this backup.");
  if (!isWellFormed(batches)) return restoreRefusal(ErrorCode.INVALID_RECORD, "the batches are damaged.");
  if (batches.length > 0) {
    const appended = await leader.append(batches, "restore", () => checkEndOffset(leader, expectedOffset));
    const isForAnotherEnd =
      appended.errorCode === ErrorCode.OFFSET_OUT_OF_RANGE && leader.log.endOffset !== expectedOffset;
    if (appended.errorCode !== ErrorCode.NONE && !isForAnotherEnd) {
      const errorCode =
        appended.errorCode === ErrorCode.CORRUPT_MESSAGE ? ErrorCode.INVALID_RECORD : appended.errorCode;
      return restoreRefusal(errorCode, appended.errorMessage ?? "");
    }
  }
  const { endOffset } = leader.log;
  const openTransactions = leader.log
    .activeProducers()
    .filter(({ currentTxnStartOffset }) => currentTxnStartOffset >= 0)
    .map(({ producerId, producerEpoch, currentTxnStartOffset }) => ({
      producerId,
      producerEpoch,
      firstOffset: currentTxnStartOffset,
    }));
  let errorCode = await outcomeOf(purgatory, (done) => leader.whenCommitted(endOffset, done));
  if (errorCode === ErrorCode.NONE && startOffset > 0)
    errorCode = await moveStart(context, leader, startOffset);
  return errorCode === ErrorCode.NONE
    ? { errorCode, errorMessage: "", endOffset, openTransactions }
    : restoreRefusal(errorCode);
}
