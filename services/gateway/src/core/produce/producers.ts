import type { Topic as KnownTopic } from "@millrace/metadata";
import type { Core } from "../core.ts";
import { GatewayError } from "../failure.ts";
import { sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { UserShares } from "../user-shares.ts";
import { Bell, unlessAborted } from "../waiting.ts";
import { Producer, type Writing } from "./producer.ts";

const MAX_PRODUCERS = 1000;
/** Past this many partitions over all producers, idle producers are forgotten. */
const MAX_LANES = 100_000;
/** Counting them looks at every producer, so it is done once in this many bytes. */
const LANE_CHECK_BYTES = 1024 * 1024;

/** Calls by the same caller share a producer, so that they share batches and one producer id. */
export class Producers {
  readonly #core: Core;
  /** The one used longest ago comes first. */
  readonly #shared = new Map<string, Producer>();
  readonly #transactionalIds = new Set<string>();
  readonly #turns = new WeakMap<KnownTopic, number>();
  readonly #room = new Bell();
  readonly #stopReporting: () => void;
  readonly #bytesByUser: UserShares;
  readonly #producersByUser: UserShares;
  #heldBytes = 0;
  #bytesSinceLaneCheck = 0;

  constructor(core: Core) {
    this.#core = core;
    this.#bytesByUser = new UserShares(core.settings, core.settings["gateway.produce.buffer.bytes"]);
    this.#producersByUser = new UserShares(core.settings, MAX_PRODUCERS);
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
    if (this.#bytesSinceLaneCheck >= LANE_CHECK_BYTES) this.#limitLanes();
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

  account({ origin }: Session, bytes: number): void {
    this.#heldBytes += bytes;
    this.#bytesByUser.add(origin.principal, bytes);
    this.#bytesSinceLaneCheck += Math.max(bytes, 0);
    if (bytes < 0) this.#room.ring();
  }

  /** For a single request, which would hold its memory all the same if it waited. */
  checkRoom({ origin }: Session): void {
    if (this.#heldBytes >= this.#core.settings["gateway.produce.buffer.bytes"])
      throw new GatewayError(
        "RESOURCE_EXHAUSTED",
        "The gateway holds gateway.produce.buffer.bytes of unwritten records. Try again later.",
      );
    this.#bytesByUser.checkRoom(origin.principal, "bytes of unwritten records");
  }

  /** Streams stop at half of the buffer, or of their user's share, which leaves room for single requests. */
  async waitForRoom({ origin: { principal }, signal }: Session): Promise<void> {
    const halfBytes = this.#core.settings["gateway.produce.buffer.bytes"] / 2;
    const heldByUser = (): number => this.#bytesByUser.heldBy(principal);
    // One who holds nothing may always send a request, whatever the others hold.
    while (
      heldByUser() > 0 &&
      (this.#heldBytes >= halfBytes || heldByUser() >= this.#bytesByUser.limitOf(principal) / 2)
    )
      await unlessAborted(this.#room.wait(), signal);
  }

  close(): void {
    for (const producer of this.#shared.values()) producer.wakeAll();
    this.#stopReporting();
  }

  #create(session: Session, writing: Writing): Producer {
    const { principal } = session.origin;
    const byUser = this.#producersByUser;
    if (byUser.heldBy(principal) >= byUser.limitOf(principal)) this.#forgetOneIdle(principal);
    if (this.#shared.size >= MAX_PRODUCERS && !this.#forgetOneIdle())
      throw new GatewayError(
        "RESOURCE_EXHAUSTED",
        `${MAX_PRODUCERS} callers are producing at once. Try again later.`,
      );
    byUser.checkRoom(principal, "callers that are producing");
    byUser.add(principal, 1);
    return new Producer(session.until(this.#core.signal), writing);
  }

  #forgetOneIdle(of?: string): Producer | undefined {
    for (const [key, producer] of this.#shared) {
      const { principal } = producer.session.origin;
      if (producer.heldBytes > 0 || principal !== (of ?? principal)) continue;
      this.#shared.delete(key);
      this.#producersByUser.add(principal, -1);
      return producer;
    }
    return undefined;
  }

  #limitLanes(): void {
    this.#bytesSinceLaneCheck = 0;
    let count = sum([...this.#shared.values()].map(({ laneCount }) => laneCount));
    while (count > MAX_LANES) count -= this.#forgetOneIdle()?.laneCount ?? count;
  }
}
