import type { TopicConfig } from "@millrace/metadata";
import { ErrorCode, type Input, type MaybePromise, type PartitionProduceResponse } from "@millrace/protocol";
import {
  type Accepted,
  Batch,
  type ProduceRules,
  type RecordPart,
  type ValidationResult,
} from "@millrace/records";
import type { Metrics } from "@millrace/runtime";
import type { DelayedOperation } from "../purgatory/purgatory.ts";
import type { AppendCheck, AppendResult, PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { VerificationGuard } from "./verification-guards.ts";

export const ACKS_ALL = -1;

/** Runs just before a batch is written, after all earlier appends. An error that it returns refuses the batch. */
export type Precondition = (leader: PartitionLeader, batch: Buffer) => ReturnType<AppendCheck>;

type Result = {
  -readonly [Field in keyof Input<PartitionProduceResponse>]: Input<PartitionProduceResponse>[Field];
};

const TRANSACTION_ENDED = {
  errorCode: ErrorCode.NOT_ENOUGH_REPLICAS,
  errorMessage: "The transaction ended while the batch waited for the disk.",
};

const FIRST_BATCH_MISSING = {
  errorCode: ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER,
  errorMessage: "The first batch of a transaction must have sequence 0.",
};

/** The log takes any sequence from a producer that it does not know, and the batches before it would be lost. */
function skipsFirstBatch({ log }: PartitionLeader, batch: Buffer): boolean {
  return Batch.baseSequence(batch, 0) !== 0 && !log.knowsProducer(Batch.producerId(batch, 0));
}

function isInOpenTransaction({ log }: PartitionLeader, batch: Buffer): boolean {
  return log.hasOpenTransaction(Batch.producerId(batch, 0), Batch.producerEpoch(batch, 0));
}

function partsWithSchema({
  keySchemaValidation,
  valueSchemaValidation,
}: TopicConfig): RecordPart[] | undefined {
  if (keySchemaValidation) return valueSchemaValidation ? ["key", "value"] : ["key"];
  return valueSchemaValidation ? ["value"] : undefined;
}

export function rulesOf(config: TopicConfig): ProduceRules {
  return {
    maxMessageBytes: config.maxMessageBytes,
    maxDecompressedMessageBytes: config.maxDecompressedMessageBytes,
    compacted: config.cleanupPolicy.includes("compact"),
    timestampType: config.messageTimestampType,
    timestampBeforeMaxMs: config.messageTimestampBeforeMaxMs,
    timestampAfterMaxMs: config.messageTimestampAfterMaxMs,
    compressionType: config.compressionType,
    gzipLevel: config.compressionGzipLevel,
    zstdLevel: config.compressionZstdLevel,
    partsWithSchema: partsWithSchema(config),
  };
}

/** One partition of a produce, on its way from validated to appended to acknowledged. */
export class PartitionWrite implements DelayedOperation {
  readonly topic: string;
  readonly index: number;
  readonly result: Result;
  /** Undefined once the write has failed. */
  leader: PartitionLeader | undefined;
  accepted: Accepted | undefined;
  /** Set once the coordinator has verified that the partition is in the batch's transaction. */
  verification: VerificationGuard | undefined;
  /** The batch opens a transaction of version 2, whose sequences start at 0. */
  startsEpoch = false;
  readonly #acks: number;
  #endOffset = -1;

  constructor(topic: string, index: number, acks: number) {
    this.topic = topic;
    this.index = index;
    this.#acks = acks;
    this.result = {
      index,
      errorCode: ErrorCode.NONE,
      baseOffset: -1,
      logAppendTimeMs: -1,
      logStartOffset: -1,
      errorMessage: null,
      recordErrors: undefined,
      currentLeader: undefined,
    };
  }

  /** Whether the batch would open a transaction here that its coordinator has not verified. */
  get needsVerification(): boolean {
    const batch = this.accepted?.batch;
    if (batch === undefined || this.leader === undefined || !Batch.isTransactional(batch, 0)) return false;
    if (this.verification?.isValid) return false;
    return !isInOpenTransaction(this.leader, batch);
  }

  fail(errorCode: number, errorMessage: string | null = null): void {
    this.leader = undefined;
    this.accepted = undefined;
    this.result.errorCode = errorCode;
    this.result.errorMessage = errorMessage;
    this.result.baseOffset = -1;
    this.result.logAppendTimeMs = -1;
  }

  onValidated(validation: ValidationResult): void {
    if (validation.ok) this.accepted = validation;
    else {
      if (
        validation.errorCode === ErrorCode.INVALID_RECORD ||
        validation.errorCode === ErrorCode.INVALID_TIMESTAMP
      ) {
        this.result.logStartOffset = this.leader?.log.startOffset;
      }
      this.fail(validation.errorCode, validation.errorMessage);
      this.result.recordErrors = validation.recordErrors;
    }
  }

  /** Takes the batch out of the request's buffer, which is about to be reused. */
  copyBatch(): void {
    if (this.accepted) this.accepted = { ...this.accepted, batch: Buffer.from(this.accepted.batch) };
  }

  /** Gives a promise if the batch waits for a writer thread. */
  append(metrics: Metrics, isChurning = false, precondition?: Precondition): MaybePromise<void> {
    const { leader, accepted } = this;
    if (leader === undefined || accepted === undefined) return;
    this.accepted = undefined;
    if (this.#acks === ACKS_ALL && leader.isActive && leader.isUnderMinIsr) {
      this.result.logStartOffset = leader.log.startOffset;
      this.fail(
        ErrorCode.NOT_ENOUGH_REPLICAS,
        "The partition has fewer in-sync replicas than min.insync.replicas.",
      );
      return;
    }
    const { batch, logAppendTimeMs } = accepted;
    if (batch.length > leader.config.segmentBytes) {
      this.fail(ErrorCode.RECORD_LIST_TOO_LARGE, `A batch of ${batch.length} bytes is over segment.bytes.`);
      return;
    }
    // A marker that is queued before this batch may end the transaction that spared it a verification.
    const needsOpenTransaction =
      Batch.isTransactional(batch, 0) && !this.verification?.isValid && isInOpenTransaction(leader, batch);
    const appending = leader.append(batch, "client", (held) => {
      if (needsOpenTransaction && !isInOpenTransaction(leader, held)) return TRANSACTION_ENDED;
      if (this.startsEpoch && skipsFirstBatch(leader, held)) return FIRST_BATCH_MISSING;
      return (
        precondition?.(leader, held) ?? (isChurning ? leader.log.checkChurningProducer(held) : undefined)
      );
    });
    const { length } = batch;
    const onAppended = (appended: AppendResult): void => {
      this.result.logStartOffset = leader.log.startOffset;
      if (appended.errorCode !== ErrorCode.NONE) {
        this.fail(appended.errorCode, appended.errorMessage);
        return;
      }
      this.#endOffset = appended.endOffset;
      this.result.baseOffset = appended.baseOffset;
      if (logAppendTimeMs >= 0) this.result.logAppendTimeMs = appended.maxTimestamp;
      if (appended.isDuplicate) return;
      metrics.counter("millrace_broker_bytes_in_total", this.topic).add(length);
      metrics
        .counter("millrace_broker_records_in_total", this.topic)
        .add(appended.endOffset - appended.baseOffset);
    };
    return appending instanceof Promise ? appending.then(onAppended) : onAppended(appending);
  }

  start(done: (errorCode: ErrorCode) => void): () => void {
    const { leader } = this;
    if (leader === undefined) {
      done(ErrorCode.NONE);
      return () => undefined;
    }
    return this.#acks === ACKS_ALL
      ? leader.whenCommitted(this.#endOffset, done)
      : leader.whenWritten(this.#endOffset, done);
  }

  onComplete(errorCode: ErrorCode): void {
    if (errorCode !== ErrorCode.NONE) this.fail(errorCode);
    // The log knows that it has the batch, but no longer where. Producers take this code for success.
    else if (this.leader !== undefined && this.result.baseOffset === -1)
      this.fail(ErrorCode.DUPLICATE_SEQUENCE_NUMBER);
  }
}
