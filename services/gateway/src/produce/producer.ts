import type { Topic as KnownTopic } from "@millrace/metadata";
import { ErrorCode, InitProducerId, type PartitionProduceResponse } from "@millrace/protocol";
import type { Compression } from "@millrace/records";
import type { KafkaClient } from "../kafka/client.ts";
import { GatewayError, succeeded } from "../messages/errors.ts";
import type { Failure, ProduceResult, TopicPartition } from "../messages/types.ts";
import { BrokerSender } from "./broker-sender.ts";
import { PartitionSender, type ProducerId, type SenderOwner } from "./partition-sender.ts";
import { type RoutedRecord, unroutedResult } from "./partitioner.ts";
import { PendingProduce } from "./pending-produce.ts";

/** What a queued record costs besides its bytes. */
export const RECORD_OVERHEAD_BYTES = 300;

export interface WriteOptions {
  readonly acks: "all" | "leader" | "none";
  readonly compression: Compression;
  readonly lingerMs: number;
  readonly timeoutMs: number;
}

export interface OpenTransaction {
  readonly transactionalId: string;
  readonly id: ProducerId;
}

/** Counts the bytes of records that are not yet written. */
export interface BufferAccount {
  account(client: KafkaClient, bytes: number): void;
}

/** An idempotent Kafka producer in one caller's name. */
export class Producer implements SenderOwner {
  readonly client: KafkaClient;
  readonly compression: Compression;
  readonly isTransactional: boolean;
  /** Of the records that its partition senders hold. */
  heldBytes = 0;
  /** The partitions that it has written to, each of which it keeps state for. */
  senderCount = 0;
  readonly #acks: number;
  readonly #buffer: BufferAccount;
  readonly #transaction: OpenTransaction | undefined;
  /** By topic id, then by partition. */
  readonly #senders = new Map<string, PartitionSender[]>();
  readonly #brokerSenders = new Map<number, BrokerSender>();
  #id: ProducerId | undefined;
  #idRequest: Promise<ProducerId> | undefined;

  constructor(
    client: KafkaClient,
    { acks, compression }: WriteOptions,
    buffer: BufferAccount,
    transaction?: OpenTransaction,
  ) {
    this.client = client;
    this.compression = compression;
    this.isTransactional = transaction !== undefined;
    this.#acks = acks === "all" ? -1 : 1;
    this.#buffer = buffer;
    this.#transaction = transaction;
    this.#id = transaction?.id;
  }

  /** Queues the records before it returns, so the order of calls is the order in each partition. */
  write(
    routed: readonly (RoutedRecord | Failure)[],
    { lingerMs, timeoutMs }: WriteOptions,
  ): Promise<ProduceResult[]> {
    const { clock } = this.client;
    const pending = new PendingProduce(clock, routed.length, timeoutMs);
    const dueAtMs = clock.monotonicMs() + lingerMs;
    const senders = new Set<PartitionSender>();
    let bytes = 0;
    for (const [index, item] of routed.entries()) {
      if (!("record" in item)) {
        pending.complete(index, unroutedResult(item));
        continue;
      }
      const { record, topic, partition, sizeBytes } = item;
      const { key, value, headers, timestamp } = record;
      const entry = { key, value, headers, timestamp, pending, index, partition, sizeBytes, inDoubt: false };
      const sender = this.#senderFor(topic, partition);
      pending.entries.push(entry);
      sender.add(entry, dueAtMs);
      senders.add(sender);
      bytes += sizeBytes;
    }
    this.#addHeldBytes(bytes, pending.entries.length);
    for (const sender of senders) sender.maybeSend();
    return pending.results;
  }

  /** After its client's signal has aborted, this fails whatever still lingers. */
  flush(): void {
    for (const senders of this.#senders.values()) for (const sender of senders) sender?.maybeSend();
  }

  async producerId(previous: ProducerId | undefined): Promise<ProducerId> {
    if (this.#id !== undefined && this.#id !== previous) return this.#id;
    if (this.isTransactional)
      throw new GatewayError("ABORTED", "An earlier batch of the transaction failed.");
    this.#idRequest ??= this.#initProducerId().finally(() => {
      this.#idRequest = undefined;
    });
    return this.#idRequest;
  }

  send(brokerId: number, to: TopicPartition, batch: Buffer): Promise<PartitionProduceResponse> {
    let sender = this.#brokerSenders.get(brokerId);
    if (sender === undefined) {
      sender = new BrokerSender(this.client, brokerId, {
        acks: this.#acks,
        transactionalId: this.#transaction?.transactionalId ?? null,
      });
      this.#brokerSenders.set(brokerId, sender);
    }
    return sender.send(to, batch);
  }

  release(bytes: number, count: number): void {
    this.#addHeldBytes(-bytes, -count);
  }

  #addHeldBytes(bytes: number, count: number): void {
    const cost = bytes + count * RECORD_OVERHEAD_BYTES;
    this.heldBytes += cost;
    this.#buffer.account(this.client, cost);
  }

  async #initProducerId(): Promise<ProducerId> {
    const request = { transactionalId: null, transactionTimeoutMs: 0, producerId: -1, producerEpoch: -1 };
    const reply = await this.client.request(InitProducerId, request);
    // Kafka refuses an id to one who may write no topic, with a code that names only the cluster.
    const isRefused = reply.errorCode === ErrorCode.CLUSTER_AUTHORIZATION_FAILED;
    const { producerId, producerEpoch } = succeeded(
      reply,
      isRefused ? "Producing needs Write on the topic" : "Producing",
    );
    this.#id = { producerId, producerEpoch };
    return this.#id;
  }

  #senderFor(topic: KnownTopic, partition: number): PartitionSender {
    let senders = this.#senders.get(topic.id);
    if (senders === undefined) {
      for (const [id, old] of this.#senders) {
        if (this.client.image.topicById(id) !== undefined) continue;
        this.#senders.delete(id);
        this.senderCount -= old.filter(Boolean).length;
      }
      senders = [];
      this.#senders.set(topic.id, senders);
    }
    if (senders[partition] === undefined) this.senderCount++;
    senders[partition] ??= new PartitionSender(this, { topic: topic.name, partition }, topic.id);
    return senders[partition];
  }
}
