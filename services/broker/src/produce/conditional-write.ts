import { ErrorCode } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import type { WriteCondition } from "@millrace/rpc";
import { StorageError } from "@millrace/storage";
import type { MetadataBarrier } from "../cluster/metadata-barrier.ts";
import type { Purgatory } from "../purgatory/purgatory.ts";
import { readChunk } from "../replication/leader/chunk-reader.ts";
import { checkEndOffset } from "../replication/leader/expected-offset.ts";
import type { AppendCheck, PartitionLeader } from "../replication/leader/partition-leader.ts";

export interface Outcome {
  readonly errorCode: ErrorCode;
  readonly errorMessage: string | null;
  readonly baseOffset: number;
  readonly logAppendTimeMs?: number;
}

/** A batch that found its leader's log ending elsewhere. */
interface Mismatch {
  readonly leader: PartitionLeader;
  readonly endOffset: number;
  readonly producerId: number;
  readonly producerEpoch: number;
}

const OTHER_TOPIC = {
  errorCode: ErrorCode.UNKNOWN_TOPIC_ID,
  errorMessage: "The topic was deleted and created again.",
};

/** Unlike the errors of a wait for replicas, this one tells the sender that nothing was appended. */
const UNCONFIRMED: Outcome = {
  errorCode: ErrorCode.LEADER_NOT_AVAILABLE,
  errorMessage: "The leader could not confirm where the partition ends.",
  baseOffset: -1,
};

/** One try of a write at an expected offset. */
export class ConditionalWrite {
  readonly #condition: WriteCondition;
  #mismatch: Mismatch | undefined;

  constructor(condition: WriteCondition) {
    this.#condition = condition;
  }

  /** Runs just before the batch would be written. */
  readonly check = (leader: PartitionLeader, batch: Buffer): ReturnType<AppendCheck> => {
    if (leader.topicId !== this.#condition.topicId) return OTHER_TOPIC;
    const refusal = checkEndOffset(leader, this.#condition.expectedOffset);
    if (refusal === undefined) return undefined;
    const [producerId, producerEpoch] = [Batch.producerId(batch, 0), Batch.producerEpoch(batch, 0)];
    this.#mismatch = { leader, endOffset: leader.log.endOffset, producerId, producerEpoch };
    return refusal;
  };

  /** What to tell the sender if the log ended elsewhere. Undefined if it did not. */
  async explainMismatch(
    purgatory: Purgatory,
    barrier: MetadataBarrier,
    timeoutMs: number,
  ): Promise<Outcome | undefined> {
    if (this.#mismatch === undefined) return undefined;
    const { leader, endOffset } = this.#mismatch;
    const { expectedOffset, isRetry } = this.#condition;
    // Until the winner's records are committed a new leader may drop them, and then nobody would have won.
    if (!(await isCommitted(purgatory, leader, endOffset, timeoutMs))) return UNCONFIRMED;
    if (endOffset > expectedOffset)
      return isRetry ? findEarlierTry(this.#mismatch, expectedOffset) : conflict(endOffset);
    // The sender may have its offset from a newer leader.
    if (!((await barrier.catchUp()) && leader.isActive)) return UNCONFIRMED;
    // An earlier try that is still on its way may yet find the log ending at its offset.
    return isRetry ? undecided(endOffset) : conflict(endOffset);
  }
}

function conflict(endOffset: number): Outcome {
  return { errorCode: ErrorCode.OFFSET_OUT_OF_RANGE, errorMessage: null, baseOffset: endOffset };
}

function undecided(endOffset: number): Outcome {
  return { errorCode: ErrorCode.UNKNOWN_PRODUCER_ID, errorMessage: null, baseOffset: endOffset };
}

async function isCommitted(
  purgatory: Purgatory,
  leader: PartitionLeader,
  offset: number,
  timeoutMs: number,
): Promise<boolean> {
  let outcome: ErrorCode | undefined;
  const onComplete = (errorCode: ErrorCode): void => {
    outcome = errorCode;
  };
  await purgatory.awaitAll([{ start: (done) => leader.whenCommitted(offset, done), onComplete }], timeoutMs);
  return outcome === ErrorCode.NONE;
}

/** The log is asked, and not the producer's state, since a partition may forget a producer. */
async function findEarlierTry(
  { leader, endOffset, producerId, producerEpoch }: Mismatch,
  offset: number,
): Promise<Outcome> {
  const { log } = leader;
  if (!leader.isActive) return UNCONFIRMED;
  if (offset < log.startOffset || producerId < 0) return undecided(endOffset);
  let stored: Buffer;
  try {
    stored = (await readChunk(log.read({ offset, below: endOffset, maxBytes: 1, atLeastOne: true }))).records;
  } catch (error) {
    if (error instanceof StorageError) return UNCONFIRMED;
    throw error;
  }
  if (!leader.isActive) return UNCONFIRMED;
  // Compaction has removed the batch that was there.
  if (stored.length === 0 || Batch.baseOffset(stored, 0) > offset) return undecided(endOffset);
  const isSame =
    Batch.producerId(stored, 0) === producerId && Batch.producerEpoch(stored, 0) === producerEpoch;
  if (!isSame) return conflict(endOffset);
  const logAppendTimeMs = Batch.isLogAppendTime(stored, 0) ? Number(Batch.maxTimestamp(stored, 0)) : -1;
  return { errorCode: ErrorCode.NONE, errorMessage: null, baseOffset: offset, logAppendTimeMs };
}
