import type { Topic as KnownTopic } from "@millrace/metadata";
import { ErrorCode, InitProducerId, type PartitionProduceResponse } from "@millrace/protocol";
import type { Compression } from "@millrace/records";
import { GatewayError, succeeded } from "../failure.ts";
import type { Failure, ProduceResult, TopicPartition } from "../messages.ts";
import type { Session } from "../session.ts";
import { Lane, type LaneOwner, type ProducerId } from "./lane.ts";
import { type Placed, unplaced } from "./placement.ts";
import { ProduceRequests } from "./requests.ts";
import { Ticket } from "./ticket.ts";

/** What a queued record costs besides its bytes. */
export const ENTRY_OVERHEAD_BYTES = 300;

export interface Writing {
  readonly acks: "all" | "leader" | "none";
  readonly compression: Compression;
  readonly lingerMs: number;
  readonly timeoutMs: number;
}

export interface OpenTransaction {
  readonly transactionalId: string;
  readonly id: ProducerId;
}

/** An idempotent Kafka producer in one caller's name. */
export class Producer implements LaneOwner {
  readonly session: Session;
  readonly compression: Compression;
  readonly isTransactional: boolean;
  /** Of the records that its lanes hold. */
  heldBytes = 0;
  /** The partitions that it has written to, each of which it keeps state for. */
  laneCount = 0;
  readonly #acks: number;
  readonly #transaction: OpenTransaction | undefined;
  /** By topic id, then by partition. */
  readonly #lanes = new Map<string, Lane[]>();
  readonly #requests = new Map<number, ProduceRequests>();
  #id: ProducerId | undefined;
  #asking: Promise<ProducerId> | undefined;

  constructor(session: Session, { acks, compression }: Writing, transaction?: OpenTransaction) {
    this.session = session;
    this.compression = compression;
    this.isTransactional = transaction !== undefined;
    this.#acks = acks === "all" ? -1 : 1;
    this.#transaction = transaction;
    this.#id = transaction?.id;
  }

  /** Queues the records before it returns, so the order of calls is the order in each partition. */
  write(placed: readonly (Placed | Failure)[], { lingerMs, timeoutMs }: Writing): Promise<ProduceResult[]> {
    const { clock } = this.session;
    const ticket = new Ticket(clock, placed.length, timeoutMs);
    const dueAtMs = clock.monotonicMs() + lingerMs;
    const lanes = new Set<Lane>();
    let bytes = 0;
    for (const [index, item] of placed.entries()) {
      if (!("record" in item)) {
        ticket.settle(index, unplaced(item));
        continue;
      }
      const { record, topic, partition, sizeBytes } = item;
      const { key, value, headers, timestamp } = record;
      const entry = { key, value, headers, timestamp, ticket, index, partition, sizeBytes, isInDoubt: false };
      const lane = this.#lane(topic, partition);
      ticket.entries.push(entry);
      lane.add(entry, dueAtMs);
      lanes.add(lane);
      bytes += sizeBytes;
    }
    this.#hold(bytes, ticket.entries.length);
    for (const lane of lanes) lane.wake();
    return ticket.results;
  }

  /** After the session has ended, this fails whatever still lingers. */
  wakeAll(): void {
    for (const lanes of this.#lanes.values()) for (const lane of lanes) lane?.wake();
  }

  async producerId(spent: ProducerId | undefined): Promise<ProducerId> {
    if (this.#id !== undefined && this.#id !== spent) return this.#id;
    if (this.isTransactional)
      throw new GatewayError("ABORTED", "An earlier batch of the transaction failed.");
    this.#asking ??= this.#askForId().finally(() => {
      this.#asking = undefined;
    });
    return this.#asking;
  }

  send(brokerId: number, to: TopicPartition, batch: Buffer): Promise<PartitionProduceResponse> {
    let requests = this.#requests.get(brokerId);
    if (requests === undefined) {
      requests = new ProduceRequests(this.session, brokerId, {
        acks: this.#acks,
        transactionalId: this.#transaction?.transactionalId ?? null,
      });
      this.#requests.set(brokerId, requests);
    }
    return requests.send(to, batch);
  }

  release(bytes: number, count: number): void {
    this.#hold(-bytes, -count);
  }

  #hold(bytes: number, count: number): void {
    const cost = bytes + count * ENTRY_OVERHEAD_BYTES;
    this.heldBytes += cost;
    this.session.core.producers.account(this.session, cost);
  }

  async #askForId(): Promise<ProducerId> {
    const request = { transactionalId: null, transactionTimeoutMs: 0, producerId: -1, producerEpoch: -1 };
    const reply = await this.session.ask(InitProducerId, request);
    // Kafka refuses an id to one who may write no topic, with a code that names only the cluster.
    const isRefused = reply.errorCode === ErrorCode.CLUSTER_AUTHORIZATION_FAILED;
    const { producerId, producerEpoch } = succeeded(
      reply,
      isRefused ? "Producing needs Write on the topic" : "Producing",
    );
    this.#id = { producerId, producerEpoch };
    return this.#id;
  }

  #lane(topic: KnownTopic, partition: number): Lane {
    let lanes = this.#lanes.get(topic.id);
    if (lanes === undefined) {
      for (const [id, old] of this.#lanes) {
        if (this.session.image.topicById(id) !== undefined) continue;
        this.#lanes.delete(id);
        this.laneCount -= old.filter(Boolean).length;
      }
      lanes = [];
      this.#lanes.set(topic.id, lanes);
    }
    if (lanes[partition] === undefined) this.laneCount++;
    lanes[partition] ??= new Lane(this, { topic: topic.name, partition }, topic.id);
    return lanes[partition];
  }
}
