import { ErrorCode, isRetriable, type PartitionProduceResponse } from "@millrace/protocol";
import { BatchBuilder, type Compression } from "@millrace/records";
import type { Timer } from "@millrace/runtime";
import { fromKafka, GatewayError, isPassing, type KafkaOutcome } from "../failure.ts";
import type { Failure, TopicPartition } from "../messages.ts";
import { keyOf, sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { topicSubject } from "../topics.ts";
import type { Entry } from "./ticket.ts";

/** Just under Kafka's default max.message.bytes. */
const MAX_BATCH_BYTES = 1_000_000;
const SEQUENCE_SPAN = 2 ** 31;

/** The errors that a broker can give for a batch that it has appended. */
const AFTER_APPEND: ReadonlySet<number> = new Set([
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

/** What a lane needs of its producer. */
export interface LaneOwner {
  readonly session: Session;
  readonly compression: Compression;
  readonly isTransactional: boolean;
  /** Never gives the one that is spent. */
  producerId(spent: ProducerId | undefined): Promise<ProducerId>;
  send(brokerId: number, to: TopicPartition, batch: Buffer): Promise<PartitionProduceResponse>;
  release(bytes: number, count: number): void;
}

/**
 * The records for one partition. One batch is in flight at a time, and the next grows meanwhile:
 * separate gRPC calls can overtake each other, and a broker accepts any sequence from a new producer.
 */
export class Lane {
  readonly #owner: LaneOwner;
  readonly #to: TopicPartition;
  readonly #topicId: string;
  #queue: Entry[] = [];
  #queuedBytes = 0;
  #dueAtMs = Number.POSITIVE_INFINITY;
  #lingering: Timer | undefined;
  #isSending = false;
  #maxBatchBytes = MAX_BATCH_BYTES;
  #id: ProducerId | undefined;
  /** A batch was given up while in doubt. Its sequence numbers, used again, could pass for a retry. */
  #isIdSpent = false;
  #sequence = 0;

  constructor(owner: LaneOwner, to: TopicPartition, topicId: string) {
    this.#owner = owner;
    this.#to = to;
    this.#topicId = topicId;
  }

  /** Call `wake` after adding. */
  add(entry: Entry, dueAtMs: number): void {
    this.#queue.push(entry);
    this.#queuedBytes += entry.sizeBytes;
    this.#dueAtMs = Math.min(this.#dueAtMs, dueAtMs);
  }

  wake(): void {
    if (this.#isSending || this.#queue.length === 0) return;
    const { clock, core, signal } = this.#owner.session;
    this.#lingering?.cancel();
    const waitMs = this.#dueAtMs - clock.monotonicMs();
    if (waitMs > 0 && this.#queuedBytes < this.#maxBatchBytes && !signal.aborted) {
      this.#lingering = clock.after(waitMs, () => this.wake());
      return;
    }
    this.#isSending = true;
    this.#sendNext().catch(core.host.fatal);
  }

  async #sendNext(): Promise<void> {
    const taken = this.#take();
    const entries = taken.filter(({ ticket }) => !ticket.isDone);
    let again: Entry[] = [];
    try {
      if (entries.length > 0) again = await this.#write(entries);
    } catch (error) {
      this.#fail(entries, this.#owner.session.core.explain(error).failure);
    }
    const againBytes = sum(again.map(({ sizeBytes }) => sizeBytes));
    if (again.length > 0) {
      this.#queue = [...again, ...this.#queue];
      this.#queuedBytes += againBytes;
      this.#dueAtMs = 0;
    }
    this.#owner.release(
      sum(taken.map(({ sizeBytes }) => sizeBytes)) - againBytes,
      taken.length - again.length,
    );
    this.#isSending = false;
    this.wake();
  }

  #take(): Entry[] {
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

  /** Sends the same bytes until there is a verdict or nobody waits. Gives the entries that need a new batch. */
  async #write(entries: Entry[]): Promise<Entry[]> {
    const { session } = this.#owner;
    let batch: Buffer | undefined;
    for (let attempt = 0; entries.some(({ ticket }) => !ticket.isDone); attempt++) {
      let obstacle: Failure;
      try {
        session.signal.throwIfAborted();
        batch ??= await this.#build(entries);
        // A record whose caller has been told that it was not written must not be sent after all.
        if (entries.some(({ ticket, isInDoubt }) => ticket.isDone && !isInDoubt)) return entries;
        const response = await this.#attempt(entries, batch);
        if (response.errorCode === ErrorCode.NONE) return this.#acknowledge(entries, response, batch.length);
        if (!isRetriable(response.errorCode) || response.errorCode === ErrorCode.CORRUPT_MESSAGE)
          return this.#refused(entries, response);
        obstacle = this.#explain(response);
      } catch (error) {
        if (!(error instanceof GatewayError && isPassing(error))) throw error;
        obstacle = error.failure;
      }
      for (const { ticket } of entries) ticket.obstacle = obstacle;
      await session.pause(attempt);
    }
    this.#isIdSpent ||= entries.some(({ isInDoubt }) => isInDoubt);
    return [];
  }

  async #build(entries: readonly Entry[]): Promise<Buffer> {
    if (this.#id === undefined || this.#isIdSpent) {
      this.#id = await this.#owner.producerId(this.#id);
      this.#isIdSpent = false;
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

  async #attempt(entries: readonly Entry[], batch: Buffer): Promise<PartitionProduceResponse> {
    const state = this.#owner.session.image.topicById(this.#topicId)?.partitions[this.#to.partition];
    if (state === undefined)
      throw fromKafka(
        { errorCode: ErrorCode.UNKNOWN_TOPIC_OR_PARTITION },
        topicSubject(this.#to.topic),
        "topic",
      );
    if (state.leader < 0)
      throw GatewayError.from(this.#explain({ errorCode: ErrorCode.LEADER_NOT_AVAILABLE }));
    const wasInDoubt = entries.some(({ isInDoubt }) => isInDoubt);
    const markDoubt = (isInDoubt: boolean): void => {
      for (const entry of entries) entry.isInDoubt = isInDoubt;
    };
    markDoubt(true);
    try {
      const response = await this.#owner.send(state.leader, this.#to, batch);
      if (response.errorCode !== ErrorCode.NONE && !AFTER_APPEND.has(response.errorCode))
        markDoubt(wasInDoubt);
      return response;
    } catch (error) {
      const isCertain =
        error instanceof GatewayError && !error.failure.outcomeUnknown && !this.#owner.session.signal.aborted;
      if (isCertain) markDoubt(wasInDoubt);
      throw error;
    }
  }

  #acknowledge(
    entries: readonly Entry[],
    { baseOffset, logAppendTimeMs }: PartitionProduceResponse,
    bytes: number,
  ): Entry[] {
    this.#sequence = (this.#sequence + entries.length) % SEQUENCE_SPAN;
    const { metrics } = this.#owner.session.core.host;
    metrics.counter("millrace_gateway_records_total", "in").add(entries.length);
    metrics.counter("millrace_gateway_record_bytes_total", "in").add(bytes);
    let offset = baseOffset;
    for (const { ticket, index, partition, timestamp } of entries) {
      ticket.settle(index, {
        partition,
        offset: offset++,
        timestampMs: logAppendTimeMs >= 0 ? logAppendTimeMs : timestamp,
        failure: null,
      });
    }
    return [];
  }

  /** A batch mixes the records of several requests, so only those at fault may fail. */
  #refused(entries: Entry[], response: PartitionProduceResponse): Entry[] {
    const { errorCode, recordErrors } = response;
    if (entries.some(({ isInDoubt }) => isInDoubt)) return this.#fail(entries, this.#explain(response));
    if (STATE_LOST.has(errorCode) && !this.#owner.isTransactional) {
      this.#isIdSpent = true;
      return entries;
    }
    if (TOO_LARGE.has(errorCode) && entries.length > 1) {
      this.#maxBatchBytes = Math.floor(sum(entries.map(({ sizeBytes }) => sizeBytes)) / 2);
      return entries;
    }
    const blamed = new Map(
      recordErrors.map((error) => [entries[error.batchIndex], error.batchIndexErrorMessage]),
    );
    const blameless = entries.filter((entry) => !blamed.has(entry));
    if (blameless.length === entries.length) return this.#fail(entries, this.#explain(response));
    for (const [entry, errorMessage] of blamed)
      entry?.ticket.fail(entry, this.#explain({ errorCode, errorMessage }));
    return blameless;
  }

  #fail(entries: readonly Entry[], failure: Failure): Entry[] {
    this.#isIdSpent ||= entries.some(({ isInDoubt }) => isInDoubt);
    for (const entry of entries) entry.ticket.fail(entry, failure);
    return [];
  }

  #explain(outcome: KafkaOutcome): Failure {
    return fromKafka(outcome, `Partition ${keyOf(this.#to)}`).failure;
  }
}
