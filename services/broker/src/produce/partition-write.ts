import type { TopicConfig } from "@millrace/metadata";
import { ErrorCode, type Input, type PartitionProduceResponse } from "@millrace/protocol";
import { type Accepted, Batch, type ProduceRules, type ValidationResult } from "@millrace/records";
import type { Metrics } from "@millrace/runtime";
import type { DelayedOperation } from "../purgatory/purgatory.ts";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { VerificationGuard } from "./verification-guards.ts";

export const ACKS_ALL = -1;

type Result = {
  -readonly [Field in keyof Input<PartitionProduceResponse>]: Input<PartitionProduceResponse>[Field];
};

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
    return !this.leader.log.hasOpenTransaction(Batch.producerId(batch, 0), Batch.producerEpoch(batch, 0));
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

  append(metrics: Metrics, isChurning = false): void {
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
    const endBefore = leader.log.endOffset;
    const refused = isChurning ? leader.log.checkChurningProducer(batch) : undefined;
    if (refused !== undefined) {
      this.fail(refused.errorCode, refused.errorMessage);
      return;
    }
    const appended = leader.append(batch, "client");
    this.result.logStartOffset = leader.log.startOffset;
    if (appended.errorCode !== ErrorCode.NONE) {
      this.fail(appended.errorCode, appended.errorMessage);
      return;
    }
    this.#endOffset = appended.endOffset;
    this.result.baseOffset = appended.baseOffset;
    if (logAppendTimeMs >= 0) this.result.logAppendTimeMs = appended.maxTimestamp;
    if (appended.endOffset <= endBefore) return;
    metrics.counter("millrace_broker_bytes_in_total", this.topic).add(batch.length);
    metrics.counter("millrace_broker_records_in_total", this.topic).add(appended.endOffset - endBefore);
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
