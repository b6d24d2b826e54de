import { ErrorCode, errorName, randomUuid, ShareGroupHeartbeat } from "@millrace/protocol";
import { sleep } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import { findTopic } from "../kafka/topics.ts";
import { fromKafka, GatewayError, isTransient } from "../messages/errors.ts";
import { queueSubject } from "./receipt.ts";

const JOIN_EPOCH = 0;
const LEAVE_EPOCH = -1;
const LEAVE_TIMEOUT_MS = 2000;
const MUST_REJOIN: ReadonlySet<number> = new Set([
  ErrorCode.FENCED_MEMBER_EPOCH,
  ErrorCode.UNKNOWN_MEMBER_ID,
  ErrorCode.GROUP_ID_NOT_FOUND,
]);

/**
 * A gateway's membership of a share group. It tells the coordinator which topics the queue reads, and keeps the
 * queue from being reset. It ignores its assignment: a worker must get every partition's jobs from whichever
 * gateway it reaches, and the leaders' locks are what keeps workers apart.
 */
export class ShareMember {
  /** The brokers that have answered a fetch since it last joined. */
  readonly knownBrokers = new Set<number>();
  readonly queue: string;
  readonly topics: readonly string[];
  readonly #client: KafkaClient;
  readonly #memberId: string;
  #epoch = JOIN_EPOCH;
  #intervalMs = 0;
  #mayHaveJoined = false;

  /** The client's signal ends the heartbeats. */
  constructor(client: KafkaClient, queue: string, topics: readonly string[]) {
    this.#client = client;
    this.queue = queue;
    this.topics = topics;
    this.#memberId = randomUuid(client.host.random);
  }

  async join(): Promise<void> {
    await mapConcurrently(this.topics, (name) => findTopic(this.#client, name, "topics"));
    await this.#heartbeat();
  }

  /** Rejects when the coordinator refuses the member, or the signal aborts. */
  async stay(): Promise<never> {
    const { clock, signal } = this.#client;
    for (let failures = 0; ; ) {
      await sleep(clock, this.#intervalMs, signal);
      signal.throwIfAborted();
      try {
        await this.#heartbeat();
        failures = 0;
      } catch (error) {
        if (!isTransient(error)) throw error;
        this.#intervalMs = 0;
        await this.#client.backOff(failures++);
      }
    }
  }

  /** If it fails, the coordinator removes the member when its session times out. */
  async leave(signal: AbortSignal): Promise<void> {
    if (!this.#mayHaveJoined) return;
    const request = { groupId: this.queue, memberId: this.#memberId, memberEpoch: LEAVE_EPOCH };
    try {
      await this.#client.until(signal).request(ShareGroupHeartbeat, request, { timeoutMs: LEAVE_TIMEOUT_MS });
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
    }
  }

  async #heartbeat(): Promise<void> {
    this.#mayHaveJoined = true;
    const response = await this.#client.request(ShareGroupHeartbeat, {
      groupId: this.queue,
      memberId: this.#memberId,
      memberEpoch: this.#epoch,
      subscribedTopicNames: [...this.topics],
    });
    const { errorCode, errorMessage } = response;
    if (errorCode === ErrorCode.NONE) {
      if (this.#epoch === JOIN_EPOCH) this.knownBrokers.clear();
      this.#epoch = response.memberEpoch;
      this.#intervalMs = response.heartbeatIntervalMs;
    } else if (MUST_REJOIN.has(errorCode) && this.#epoch !== JOIN_EPOCH) {
      this.#epoch = JOIN_EPOCH;
      this.#intervalMs = 0;
    } else if (errorCode === ErrorCode.GROUP_ID_NOT_FOUND) {
      const message = `${queueSubject(this.queue)}: ${errorMessage} Choose a name that no consumer group has.`;
      throw new GatewayError("FAILED_PRECONDITION", message, {
        field: "queue",
        kafkaError: errorName(errorCode),
      });
    } else throw fromKafka(response, queueSubject(this.queue), "queue");
  }
}
