import type { Topic as KnownTopic } from "@millrace/metadata";
import type { Core } from "../core.ts";
import { GatewayError } from "../failure.ts";
import type { Session } from "../session.ts";
import { Bell, unlessAborted } from "../waiting.ts";
import { Producer, type Writing } from "./producer.ts";

const MAX_PRODUCERS = 1000;

/** Calls by the same caller share a producer, so that they share batches and one producer id. */
export class Producers {
  readonly #core: Core;
  /** The one used longest ago comes first. */
  readonly #shared = new Map<string, Producer>();
  readonly #transactionalIds = new Set<string>();
  readonly #turns = new WeakMap<KnownTopic, number>();
  readonly #room = new Bell();
  readonly #stopReporting: () => void;
  #heldBytes = 0;

  constructor(core: Core) {
    this.#core = core;
    this.#stopReporting = core.host.metrics.gauge("millrace_gateway_produce_buffer_bytes", (report) =>
      report(this.#heldBytes),
    );
  }

  /** Counts the times that a partition was picked for a topic's records with no key. */
  readonly nextTurn = (topic: KnownTopic): number => {
    const turn =
      this.#turns.get(topic) ?? Math.floor(this.#core.host.random.fraction() * topic.partitions.length);
    this.#turns.set(topic, turn + 1);
    return turn;
  };

  for(session: Session, writing: Writing): Producer {
    const { principal, clientAddress, clientId } = session.origin;
    const key = `${writing.acks} ${writing.compression} ${clientAddress} ${clientId} ${principal}`;
    const producer = this.#shared.get(key) ?? this.#create(session, writing);
    this.#shared.delete(key);
    this.#shared.set(key, producer);
    return producer;
  }

  /** Ids are used again, so that coordinators keep only as many as a caller has had open at once. */
  borrowTransactionalId(principal: string): { id: string; giveBack(): void } {
    for (let slot = 0; ; slot++) {
      const id = `gateway/${principal}/${this.#core.settings["broker.id"]}/${slot}`;
      if (this.#transactionalIds.has(id)) continue;
      this.#transactionalIds.add(id);
      return { id, giveBack: () => void this.#transactionalIds.delete(id) };
    }
  }

  account(bytes: number): void {
    this.#heldBytes += bytes;
    if (bytes < 0) this.#room.ring();
  }

  /** For a single request, which would hold its memory all the same if it waited. */
  checkRoom(): void {
    if (this.#heldBytes < this.#core.settings["gateway.produce.buffer.bytes"]) return;
    throw new GatewayError(
      "RESOURCE_EXHAUSTED",
      "The gateway holds gateway.produce.buffer.bytes of unwritten records. Try again later.",
    );
  }

  /** Streams stop at half of the buffer, which leaves room for single requests. */
  async waitForRoom(signal: AbortSignal): Promise<void> {
    while (this.#heldBytes >= this.#core.settings["gateway.produce.buffer.bytes"] / 2)
      await unlessAborted(this.#room.wait(), signal);
  }

  close(): void {
    for (const producer of this.#shared.values()) producer.wakeAll();
    this.#stopReporting();
  }

  #create(session: Session, writing: Writing): Producer {
    if (this.#shared.size >= MAX_PRODUCERS) {
      const idle = [...this.#shared].find(([, { heldBytes }]) => heldBytes === 0);
      if (idle === undefined)
        throw new GatewayError(
          "RESOURCE_EXHAUSTED",
          `${MAX_PRODUCERS} callers are producing at once. Try again later.`,
        );
      this.#shared.delete(idle[0]);
    }
    return new Producer(session.until(this.#core.signal), writing);
  }
}
