import { ErrorCode, isRetriable, type PartitionProduceResponse, Produce } from "@millrace/protocol";
import type { KafkaClient } from "../kafka/client.ts";
import { failureOf, fromKafka, GatewayError, isTransient } from "../messages/errors.ts";
import { keyOf } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";
import { AFTER_APPEND } from "./partition-sender.ts";

/** How long a leader waits for its followers. The batch is sent again after that. */
const REPLICATION_TIMEOUT_MS = 15_000;
/** How much longer its reply may take. */
const REPLY_MARGIN_MS = 1000;

export interface ConditionalTarget extends TopicPartition {
  readonly topicId: string;
  readonly expectedOffset: number;
}

/** One batch on its way to an expected offset. The condition itself keeps a retry from writing it twice. */
export class ConditionalBatch {
  readonly #client: KafkaClient;
  readonly #target: ConditionalTarget;
  readonly #batch: Buffer;
  /** A try is in flight or ended with an unknown outcome, and no leader has said since what became of it. */
  #isInDoubt = false;

  constructor(client: KafkaClient, target: ConditionalTarget, batch: Buffer) {
    this.#client = client;
    this.#target = target;
    this.#batch = batch;
  }

  /** Tries until the outcome is known or the time is up. Rejects with a GatewayError. */
  async write(deadlineMs: number): Promise<PartitionProduceResponse> {
    try {
      return await this.#writeWithRetries(deadlineMs);
    } catch (error) {
      throw GatewayError.from({ ...failureOf(error), outcomeUnknown: this.#isInDoubt });
    }
  }

  async #writeWithRetries(deadlineMs: number): Promise<PartitionProduceResponse> {
    const client = this.#client;
    const leftMs = (): number => Math.max(0, Math.ceil(deadlineMs - client.clock.monotonicMs()));
    for (let attempt = 0; ; attempt++) {
      const response = await this.#send(Math.min(leftMs(), REPLICATION_TIMEOUT_MS)).catch(
        (error: unknown) => {
          if (!isTransient(error) || leftMs() === 0) throw error;
        },
      );
      if (response?.errorCode === ErrorCode.NONE) return response;
      if (response !== undefined && (this.#isFinal(response.errorCode) || leftMs() === 0))
        throw this.#errorOf(response);
      await client.backOff(attempt);
    }
  }

  async #send(timeoutMs: number): Promise<PartitionProduceResponse> {
    const { image, brokers, origin, signal } = this.#client;
    const { topic, topicId, partition, expectedOffset } = this.#target;
    signal.throwIfAborted();
    const leader = image.topicById(topicId)?.partitions[partition]?.leader;
    if (leader === undefined)
      throw fromKafka({ errorCode: ErrorCode.UNKNOWN_TOPIC_OR_PARTITION }, this.#subject, "topic");
    if (leader < 0) throw fromKafka({ errorCode: ErrorCode.LEADER_NOT_AVAILABLE }, this.#subject);

    const isRetry = this.#isInDoubt;
    const topicData = [{ name: topic, partitionData: [{ index: partition, records: this.#batch }] }];
    const request = { acks: -1, transactionalId: null, timeoutMs, topicData };
    const condition = { topicId, expectedOffset, isRetry };
    this.#isInDoubt = true;
    const { responses } = await brokers
      .send(leader, Produce, request, { origin, signal, condition, timeoutMs: timeoutMs + REPLY_MARGIN_MS })
      .catch((error: unknown) => {
        if (!failureOf(error).outcomeUnknown && !signal.aborted) this.#isInDoubt = isRetry;
        throw error;
      });
    const response = responses[0]?.partitionResponses[0];
    if (response === undefined)
      throw new GatewayError("INTERNAL", `${this.#subject}: the broker left it out of its answer.`);
    if (response.errorCode === ErrorCode.OFFSET_OUT_OF_RANGE) this.#isInDoubt = false;
    else if (!AFTER_APPEND.has(response.errorCode)) this.#isInDoubt = isRetry;
    return response;
  }

  #isFinal(errorCode: number): boolean {
    return (
      errorCode === ErrorCode.OFFSET_OUT_OF_RANGE ||
      errorCode === ErrorCode.CORRUPT_MESSAGE ||
      !isRetriable(errorCode)
    );
  }

  #errorOf(response: PartitionProduceResponse): GatewayError {
    const { errorCode, baseOffset: endOffset, recordErrors } = response;
    const mismatch = `${this.#subject} ends at offset ${endOffset}, not at ${this.#target.expectedOffset}.`;
    if (errorCode === ErrorCode.OFFSET_OUT_OF_RANGE)
      return new GatewayError("ABORTED", `${mismatch} Nothing was written.`, {
        field: "expectedOffset",
        endOffset,
      });
    if (errorCode === ErrorCode.UNKNOWN_PRODUCER_ID)
      return new GatewayError(
        "UNAVAILABLE",
        `${mismatch} The log does not show what became of an earlier try.`,
      );
    if (errorCode === ErrorCode.MESSAGE_TOO_LARGE) {
      const errorMessage = "together the records are larger than the topic's max.message.bytes.";
      return fromKafka({ errorCode, errorMessage }, this.#subject, "records");
    }
    const [first] = recordErrors;
    if (first === undefined) return fromKafka(response, this.#subject);
    return fromKafka(
      { errorCode, errorMessage: first.batchIndexErrorMessage },
      this.#subject,
      `records[${first.batchIndex}]`,
    );
  }

  get #subject(): string {
    return `Partition ${keyOf(this.#target)}`;
  }
}
