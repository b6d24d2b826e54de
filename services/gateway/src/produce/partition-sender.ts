import { ErrorCode, isRetriable, type PartitionProduceResponse } from "@millrace/protocol";
import { BatchBuilder, type Compression } from "@millrace/records";
import type { Timer } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { topicSubject } from "../kafka/topics.ts";
import {
  fromKafka,
  GatewayError,
  isTransient,
  type KafkaOutcome,
  toGatewayError,
} from "../messages/errors.ts";
import { keyOf, sum } from "../messages/topic-partitions.ts";
import type { Failure, TopicPartition } from "../messages/types.ts";
import type { QueuedRecord } from "./pending-produce.ts";

/** Just under Kafka's default max.message.bytes. */
const MAX_BATCH_BYTES = 1_000_000;
const SEQUENCE_SPAN = 2 ** 31;

/** The errors that a broker can give for a batch that it has appended. */
export const AFTER_APPEND: ReadonlySet<number> = new Set([
  ErrorCode.REQUEST_TIMED_OUT,
  ErrorCode.NOT_ENOUGH_REPLICAS_AFTER_APPEND,
  ErrorCode.NOT_LEADER_OR_FOLLOWER,
  ErrorCode.KAFKA_STORAGE_ERROR,
  ErrorCode.UNKNOWN_SERVER_ERROR,
]);
const STATE_LOST: ReadonlySet<number> = new Set([
  ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER,
  ErrorCode.UNKNOWN_PRODUCER_ID,
]);
const TOO_LARGE: ReadonlySet<number> = new Set([
  ErrorCode.MESSAGE_TOO_LARGE,
  ErrorCode.RECORD_LIST_TOO_LARGE,
]);

export interface ProducerId {
  readonly producerId: number;
  readonly producerEpoch: number;
}

/** What a PartitionSender needs of its producer. */
export interface SenderOwner {
  readonly client: KafkaClient;
  readonly compression: Compression;
  readonly isTransactional: boolean;
  /** Never returns `previous`. */
  producerId(previous: ProducerId | undefined): Promise<ProducerId>;
  send(brokerId: number, to: TopicPartition, batch: Buffer): Promise<PartitionProduceResponse>;
  release(bytes: number, count: number): void;
}

/**
 * The records for one partition. One batch is in flight at a time, and the next grows meanwhile:
 * separate gRPC calls can overtake each other, and a broker accepts any sequence from a new producer.
 */
export class PartitionSender {
  readonly #owner: SenderOwner;
  readonly #to: TopicPartition;
  readonly #topicId: string;
  #queue: QueuedRecord[] = [];
  #queuedBytes = 0;
  #dueAtMs = Number.POSITIVE_INFINITY;
  #lingering: Timer | undefined;
  #isSending = false;
  #maxBatchBytes = MAX_BATCH_BYTES;
  #id: ProducerId | undefined;
  /** A batch was given up while in doubt. Its sequence numbers, used again, could pass for a retry. */
  #needsNewId = false;
  #sequence = 0;

  constructor(owner: SenderOwner, to: TopicPartition, topicId: string) {
    this.#owner = owner;
    this.#to = to;
    this.#topicId = topicId;
  }

  /** Call `maybeSend` after adding. */
  add(entry: QueuedRecord, dueAtMs: number): void {
    this.#queue.push(entry);
    this.#queuedBytes += entry.sizeBytes;
    this.#dueAtMs = Math.min(this.#dueAtMs, dueAtMs);
  }

  maybeSend(): void {
    if (this.#isSending || this.#queue.length === 0) return;
    const { clock, host, signal } = this.#owner.client;
    this.#lingering?.cancel();
    const waitMs = this.#dueAtMs - clock.monotonicMs();
    if (waitMs > 0 && this.#queuedBytes < this.#maxBatchBytes && !signal.aborted) {
      this.#lingering = clock.after(waitMs, () => this.maybeSend());
      return;
    }
    this.#isSending = true;
    this.#sendNext().catch(host.fatal);
  }

  async #sendNext(): Promise<void> {
    const taken = this.#take();
    const entries = taken.filter(({ pending }) => !pending.isDone);
    let requeued: QueuedRecord[] = [];
    try {
      if (entries.length > 0) requeued = await this.#write(entries);
    } catch (error) {
      this.#fail(entries, toGatewayError(error, this.#owner.client.host).failure);
    }
    const requeuedBytes = sum(requeued.map(({ sizeBytes }) => sizeBytes));
    if (requeued.length > 0) {
      this.#queue = [...requeued, ...this.#queue];
      this.#queuedBytes += requeuedBytes;
      this.#dueAtMs = 0;
    }
    this.#owner.release(
      sum(taken.map(({ sizeBytes }) => sizeBytes)) - requeuedBytes,
      taken.length - requeued.length,
    );
    this.#isSending = false;
    this.maybeSend();
  }

  #take(): QueuedRecord[] {
    let [count, bytes] = [0, 0];
    for (const { sizeBytes } of this.#queue) {
      if (count > 0 && bytes + sizeBytes > this.#maxBatchBytes) break;
      count++;
      bytes += sizeBytes;
    }
    this.#queuedBytes -= bytes;
    if (count === this.#queue.length) this.#dueAtMs = Number.POSITIVE_INFINITY;
    return this.#queue.splice(0, count);
  }

  /** Sends the same bytes until the outcome is known or nobody waits. Gives the entries that need a new batch. */
  async #write(entries: QueuedRecord[]): Promise<QueuedRecord[]> {
    const { client } = this.#owner;
    let batch: Buffer | undefined;
    for (let attempt = 0; entries.some(({ pending }) => !pending.isDone); attempt++) {
      let lastFailure: Failure;
      try {
        client.signal.throwIfAborted();
        batch ??= await this.#build(entries);
        // A record whose caller has been told that it was not written must not be sent after all.
        if (entries.some(({ pending, inDoubt }) => pending.isDone && !inDoubt)) return entries;
        const response = await this.#attempt(entries, batch);
        if (response.errorCode === ErrorCode.NONE) return this.#acknowledge(entries, response, batch.length);
        if (!isRetriable(response.errorCode) || response.errorCode === ErrorCode.CORRUPT_MESSAGE)
          return this.#handleError(entries, response);
        lastFailure = this.#failureOf(response);
      } catch (error) {
        if (!(error instanceof GatewayError && isTransient(error))) throw error;
        lastFailure = error.failure;
      }
      for (const { pending } of entries) pending.lastFailure = lastFailure;
      await client.backOff(attempt);
    }
    this.#needsNewId ||= entries.some(({ inDoubt }) => inDoubt);
    return [];
  }

  async #build(entries: readonly QueuedRecord[]): Promise<Buffer> {
    if (this.#id === undefined || this.#needsNewId) {
      this.#id = await this.#owner.producerId(this.#id);
      this.#needsNewId = false;
      this.#sequence = 0;
    }
    const { compression, isTransactional } = this.#owner;
    const options = {
      ...this.#id,
      compression,
      transactional: isTransactional,
      baseSequence: this.#sequence,
    };
    const builder = new BatchBuilder(options, sum(entries.map(({ sizeBytes }) => sizeBytes)));
    for (const entry of entries) builder.append(entry);
    return builder.build();
  }

  async #attempt(entries: readonly QueuedRecord[], batch: Buffer): Promise<PartitionProduceResponse> {
    const state = this.#owner.client.image.topicById(this.#topicId)?.partitions[this.#to.partition];
    if (state === undefined)
      throw fromKafka(
        { errorCode: ErrorCode.UNKNOWN_TOPIC_OR_PARTITION },
        topicSubject(this.#to.topic),
        "topic",
      );
    if (state.leader < 0)
      throw GatewayError.from(this.#failureOf({ errorCode: ErrorCode.LEADER_NOT_AVAILABLE }));
    const wasInDoubt = entries.some(({ inDoubt }) => inDoubt);
    const markDoubt = (inDoubt: boolean): void => {
      for (const entry of entries) entry.inDoubt = inDoubt;
    };
    markDoubt(true);
    try {
      const response = await this.#owner.send(state.leader, this.#to, batch);
      if (response.errorCode !== ErrorCode.NONE && !AFTER_APPEND.has(response.errorCode))
        markDoubt(wasInDoubt);
      return response;
    } catch (error) {
      const isCertain =
        error instanceof GatewayError && !error.failure.outcomeUnknown && !this.#owner.client.signal.aborted;
      if (isCertain) markDoubt(wasInDoubt);
      throw error;
    }
  }

  #acknowledge(
    entries: readonly QueuedRecord[],
    { baseOffset, logAppendTimeMs }: PartitionProduceResponse,
    bytes: number,
  ): QueuedRecord[] {
    this.#sequence = (this.#sequence + entries.length) % SEQUENCE_SPAN;
    const { metrics } = this.#owner.client.host;
    metrics.counter("millrace_gateway_records_total", "in").add(entries.length);
    metrics.counter("millrace_gateway_record_bytes_total", "in").add(bytes);
    let offset = baseOffset;
    for (const { pending, index, partition, timestamp } of entries) {
      pending.complete(index, {
        partition,
        offset: offset++,
        timestampMs: logAppendTimeMs >= 0 ? logAppendTimeMs : timestamp,
        failure: null,
      });
    }
    return [];
  }

  /** A batch mixes the records of several requests, so only those at fault may fail. */
  #handleError(entries: QueuedRecord[], response: PartitionProduceResponse): QueuedRecord[] {
    const { errorCode, recordErrors } = response;
    if (entries.some(({ inDoubt }) => inDoubt)) return this.#fail(entries, this.#failureOf(response));
    if (STATE_LOST.has(errorCode) && !this.#owner.isTransactional) {
      this.#needsNewId = true;
      return entries;
    }
    if (TOO_LARGE.has(errorCode) && entries.length > 1) {
      this.#maxBatchBytes = Math.floor(sum(entries.map(({ sizeBytes }) => sizeBytes)) / 2);
      return entries;
    }
    const rejected = new Map(
      recordErrors.map((error) => [entries[error.batchIndex], error.batchIndexErrorMessage]),
    );
    const others = entries.filter((entry) => !rejected.has(entry));
    if (others.length === entries.length) return this.#fail(entries, this.#failureOf(response));
    for (const [entry, errorMessage] of rejected)
      entry?.pending.fail(entry, this.#failureOf({ errorCode, errorMessage }));
    return others;
  }

  #fail(entries: readonly QueuedRecord[], failure: Failure): QueuedRecord[] {
    this.#needsNewId ||= entries.some(({ inDoubt }) => inDoubt);
    for (const entry of entries) entry.pending.fail(entry, failure);
    return [];
  }

  #failureOf(outcome: KafkaOutcome): Failure {
    return fromKafka(outcome, `Partition ${keyOf(this.#to)}`).failure;
  }
}
