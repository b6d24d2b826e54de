import { isInternalTopic } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { AppendOwnedRequest, ReadOwnedRequest, ReadOwnedResponse } from "@millrace/rpc";
import type { Clock } from "@millrace/runtime";
import { StorageError } from "@millrace/storage";
import { readChunk } from "./leader/chunk-reader.ts";
import { checkEndOffset } from "./leader/expected-offset.ts";
import { afterAppend, type PartitionLeader } from "./leader/partition-leader.ts";
import type { ReplicaManager } from "./replica-manager.ts";

// A coordinator keeps its state in the partitions of internal topics that it owns, through these two calls.

const MAX_READ_BYTES = 8 * 1024 * 1024;
const MAX_COMMIT_WAIT_MS = 60_000;

type Leaders = Pick<ReplicaManager, "leader">;

/** A new owner means a new leader epoch, so this check is what fences the old one. */
function ownedLeader(
  leaders: Leaders,
  request: AppendOwnedRequest | ReadOwnedRequest,
): PartitionLeader | ErrorCode {
  if (!isInternalTopic(request.topic)) return ErrorCode.INVALID_TOPIC_EXCEPTION;
  const leader = leaders.leader(request.topic, request.partition);
  if (typeof leader === "number" || leader.leaderEpoch === request.ownerEpoch) return leader;
  return request.ownerEpoch < leader.leaderEpoch
    ? ErrorCode.FENCED_LEADER_EPOCH
    : ErrorCode.UNKNOWN_LEADER_EPOCH;
}

export async function appendOwned(
  clock: Clock,
  leaders: Leaders,
  request: AppendOwnedRequest,
): Promise<ErrorCode> {
  const leader = ownedLeader(leaders, request);
  if (typeof leader === "number") return leader;
  const appending = leader.append(request.records, "coordinator", () => {
    const refusal = checkEndOffset(leader, request.expectedOffset);
    if (refusal !== undefined || !leader.isUnderMinIsr) return refusal;
    return { errorCode: ErrorCode.NOT_ENOUGH_REPLICAS, errorMessage: null };
  });
  return new Promise((resolve) => {
    const limit = clock.after(Math.min(request.timeoutMs, MAX_COMMIT_WAIT_MS), () => {
      cancel();
      resolve(ErrorCode.REQUEST_TIMED_OUT);
    });
    const done = (outcome: ErrorCode): void => {
      limit.cancel();
      resolve(outcome);
    };
    const cancel = afterAppend(appending, done, ({ endOffset }) => leader.whenCommitted(endOffset, done));
  });
}

export async function readOwned(leaders: Leaders, request: ReadOwnedRequest): Promise<ReadOwnedResponse> {
  const leader = ownedLeader(leaders, request);
  if (typeof leader === "number") return readError(leader);
  const { log } = leader;
  const { highWatermark, endOffset: logEndOffset } = log;
  const offset = Math.max(request.offset, log.startOffset);
  const maxBytes = Math.min(request.maxBytes, MAX_READ_BYTES);
  try {
    const { records } = await readChunk(
      log.read({ offset, below: highWatermark, maxBytes, atLeastOne: true }),
    );
    if (!leader.isActive) return readError(ErrorCode.NOT_LEADER_OR_FOLLOWER);
    return { errorCode: ErrorCode.NONE, records, highWatermark, logEndOffset };
  } catch (error) {
    if (error instanceof StorageError) return readError(ErrorCode.KAFKA_STORAGE_ERROR);
    throw error;
  }
}

function readError(errorCode: ErrorCode): ReadOwnedResponse {
  return { errorCode, records: Buffer.alloc(0), highWatermark: -1, logEndOffset: -1 };
}
