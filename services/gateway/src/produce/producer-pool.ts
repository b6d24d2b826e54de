import type { Host, Settings } from "@millrace/runtime";
import { ConditionVariable, unlessAborted } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { UserLimit } from "../limits/user-limit.ts";
import { GatewayError } from "../messages/errors.ts";
import { sum } from "../messages/topic-partitions.ts";
import type { BufferAccount } from "./producer.ts";
import { Producer, type WriteOptions } from "./producer.ts";

const MAX_PRODUCERS = 1000;
/** Past this many partitions over all producers, idle producers are forgotten. */
const MAX_SENDERS = 100_000;
/** Counting them looks at every producer, so it is done once in this many bytes. */
const SENDER_CHECK_BYTES = 1024 * 1024;

/** Calls by the same caller share a producer, so that they share batches and one producer id. */
export class ProducerPool implements BufferAccount {
  readonly #settings: Settings;
  readonly #shutdownSignal: AbortSignal;
  /** The one used longest ago comes first. */
  readonly #shared = new Map<string, Producer>();
  readonly #transactionalIds = new Set<string>();

  readonly #bufferFreed = new ConditionVariable();
  readonly #stopReporting: () => void;
  readonly #bytesByUser: UserLimit;
  readonly #producersByUser: UserLimit;
  #heldBytes = 0;
  #bytesSinceSenderCheck = 0;

  constructor({ metrics }: Host, settings: Settings, shutdownSignal: AbortSignal) {
    this.#settings = settings;
    this.#shutdownSignal = shutdownSignal;
    this.#bytesByUser = new UserLimit(settings, settings["gateway.produce.buffer.bytes"]);
    this.#producersByUser = new UserLimit(settings, MAX_PRODUCERS);
    this.#stopReporting = metrics.gauge("millrace_gateway_produce_buffer_bytes", (report) =>
      report(this.#heldBytes),
    );
  }

  for(client: KafkaClient, options: WriteOptions): Producer {
    const { principal, clientAddress, clientId } = client.origin;
    const key = `${options.acks} ${options.compression} ${clientAddress} ${clientId} ${principal}`;
    if (this.#bytesSinceSenderCheck >= SENDER_CHECK_BYTES) this.#limitSenders();
    const producer = this.#shared.get(key) ?? this.#create(client, options);
    this.#shared.delete(key);
    this.#shared.set(key, producer);
    return producer;
  }

  /** Ids are used again, so that coordinators keep only as many as a caller has had open at once. */
  borrowTransactionalId(principal: string): { id: string; release(): void } {
    for (let slot = 0; ; slot++) {
      const id = `gateway/${principal}/${this.#settings["broker.id"]}/${slot}`;
      if (this.#transactionalIds.has(id)) continue;
      this.#transactionalIds.add(id);
      return { id, release: () => void this.#transactionalIds.delete(id) };
    }
  }

  account({ origin }: KafkaClient, bytes: number): void {
    this.#heldBytes += bytes;
    this.#bytesByUser.add(origin.principal, bytes);
    this.#bytesSinceSenderCheck += Math.max(bytes, 0);
    if (bytes < 0) this.#bufferFreed.notifyAll();
  }

  /** For a single request, which would hold its memory all the same if it waited. */
  checkLimit({ origin }: KafkaClient): void {
    if (this.#heldBytes >= this.#settings["gateway.produce.buffer.bytes"])
      throw new GatewayError(
        "RESOURCE_EXHAUSTED",
        "The gateway holds gateway.produce.buffer.bytes of unwritten records. Try again later.",
      );
    this.#bytesByUser.checkLimit(origin.principal, "bytes of unwritten records");
  }

  /** Streams stop at half of the buffer, or of their user's share, which leaves room for single requests. */
  async waitForBuffer({ origin: { principal }, signal }: KafkaClient): Promise<void> {
    const halfBytes = this.#settings["gateway.produce.buffer.bytes"] / 2;
    const heldByUser = (): number => this.#bytesByUser.heldBy(principal);
    // One who holds nothing may always send a request, whatever the others hold.
    while (
      heldByUser() > 0 &&
      (this.#heldBytes >= halfBytes || heldByUser() >= this.#bytesByUser.limitOf(principal) / 2)
    )
      await unlessAborted(this.#bufferFreed.wait(), signal);
  }

  close(): void {
    for (const producer of this.#shared.values()) producer.flush();
    this.#stopReporting();
  }

  #create(client: KafkaClient, options: WriteOptions): Producer {
    const { principal } = client.origin;
    const byUser = this.#producersByUser;
    if (byUser.heldBy(principal) >= byUser.limitOf(principal)) this.#evictOneIdle(principal);
    if (this.#shared.size >= MAX_PRODUCERS && !this.#evictOneIdle())
      throw new GatewayError(
        "RESOURCE_EXHAUSTED",
        `${MAX_PRODUCERS} callers are producing at once. Try again later.`,
      );
    byUser.checkLimit(principal, "callers that are producing");
    byUser.add(principal, 1);
    return new Producer(client.until(this.#shutdownSignal), options, this);
  }

  #evictOneIdle(of?: string): Producer | undefined {
    for (const [key, producer] of this.#shared) {
      const { principal } = producer.client.origin;
      if (producer.heldBytes > 0 || principal !== (of ?? principal)) continue;
      this.#shared.delete(key);
      this.#producersByUser.add(principal, -1);
      return producer;
    }
    return undefined;
  }

  #limitSenders(): void {
    this.#bytesSinceSenderCheck = 0;
    let count = sum([...this.#shared.values()].map(({ senderCount }) => senderCount));
    while (count > MAX_SENDERS) count -= this.#evictOneIdle()?.senderCount ?? count;
  }
}
