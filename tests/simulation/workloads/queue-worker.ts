import { ErrorCode } from "@millrace/protocol";
import type { Delivery } from "../../harness/queue-history.ts";
import type { TopicPartition } from "../world/client.ts";
import type { Cluster } from "../world/cluster.ts";
import type { ShareWorker } from "./share-worker.ts";

const TYPES = { accept: 1, release: 2, reject: 3, renew: 4 } as const;
const ANSWERS = ["accept", "accept", "accept", "accept", "release", "release", "reject"] as const;
const MAX_WAIT_MS = 1000;

/** After any other error, the acknowledgement may still have been stored. */
const REFUSALS: ReadonlySet<number> = new Set([
  ErrorCode.INVALID_RECORD_STATE,
  ErrorCode.INVALID_SHARE_SESSION_EPOCH,
  ErrorCode.SHARE_SESSION_NOT_FOUND,
]);

interface Held {
  readonly offset: number;
  readonly delivery: Delivery;
}

/** Takes jobs and answers them at random, and notes all that it is told. */
export class QueueWorker {
  readonly #cluster: Cluster;
  readonly #member: ShareWorker;
  readonly #at: TopicPartition;
  readonly #lockMs: number;
  readonly #deliveries: Delivery[];

  /** It adds to `deliveries`, which all the workers share. */
  constructor(
    cluster: Cluster,
    member: ShareWorker,
    at: TopicPartition,
    lockMs: number,
    deliveries: Delivery[],
  ) {
    this.#cluster = cluster;
    this.#member = member;
    this.#at = at;
    this.#lockMs = lockMs;
    this.#deliveries = deliveries;
  }

  /** An unreliable worker is slow, forgets jobs, restarts, and is slow to learn of a new leader. */
  async run(isOver: () => boolean, isUnreliable: boolean): Promise<void> {
    const { world, random } = this.#member.client;
    while (!isOver()) {
      const held = await this.#fetch(isUnreliable && random.chance(0.6));
      if (isUnreliable && held.length > 0) {
        await world.sleep(random.scale(5, 2000));
        if (random.chance(0.15)) await this.#renew(held);
        if (random.chance(0.05)) await this.#restart();
        else if (random.chance(0.95)) await this.#answer(held);
      } else await this.#answer(held);
    }
  }

  async #fetch(keepsBroker: boolean): Promise<Held[]> {
    const member = this.#member;
    const { world, random, name } = member.client;
    const { topic, partition } = this.#at;
    const brokerId = keepsBroker ? member.brokerId : this.#cluster.image?.partition(topic, partition)?.leader;
    const broker =
      this.#cluster.brokers.find(({ id }) => id === brokerId) ?? random.pick(this.#cluster.brokers);
    const leadership = broker.service?.replicas.leader(topic, partition);
    const askedAt = this.#now();
    const jobs = await member.fetch(random.between(1, 4), MAX_WAIT_MS, broker.id);
    if (jobs.length === 0 && this.#now() < askedAt + MAX_WAIT_MS) await world.sleep(500);
    const isKnown =
      typeof leadership === "object" && broker.service?.replicas.leader(topic, partition) === leadership;
    return jobs.map(({ offset, value, deliveryCount }) => {
      world.note(`${name} got ${value} at offset ${offset} from ${broker.name}, delivery ${deliveryCount}`);
      const delivery: Delivery = {
        id: String(value),
        worker: name,
        receivedAt: this.#now(),
        leaderTimeMs: world.clock.nowMs() + broker.highestClockSkewMs,
        answeredAt: Infinity,
        answer: "none",
        outcome: "unknown",
        lock: isKnown ? { leadership, expiresAt: askedAt + this.#lockMs } : undefined,
      };
      this.#deliveries.push(delivery);
      return { offset, delivery };
    });
  }

  async #renew(held: readonly Held[]): Promise<void> {
    const { world, random } = this.#member.client;
    const expiresAt = this.#now() + this.#lockMs;
    if ((await this.#acknowledge(held, "renew")) !== ErrorCode.NONE) return;
    for (const { delivery } of held) if (delivery.lock !== undefined) delivery.lock.expiresAt = expiresAt;
    await world.sleep(random.fraction() * this.#lockMs);
  }

  async #answer(held: readonly Held[]): Promise<void> {
    const { random } = this.#member.client;
    // Later records are often answered first, which leaves gaps in the stored state.
    for (const left = [...held]; left.length > 0; ) {
      const answer = random.pick(ANSWERS);
      const chosen = left.splice(random.between(0, left.length - 1));
      const answeredAt = this.#now();
      const errorCode = await this.#acknowledge(chosen, answer);
      const failure = REFUSALS.has(errorCode) ? "refused" : "unknown";
      const outcome = errorCode === ErrorCode.NONE ? "confirmed" : failure;
      for (const { delivery } of chosen) Object.assign(delivery, { answer, answeredAt, outcome });
    }
  }

  async #acknowledge(held: readonly Held[], answer: keyof typeof TYPES): Promise<number> {
    const { world, name } = this.#member.client;
    const offsets = held.map(({ offset }) => offset);
    const errorCode = await this.#member.acknowledge(offsets, TYPES[answer]);
    world.note(`${name} got code ${errorCode} for its ${answer} of ${offsets}`);
    return errorCode;
  }

  /** Closing its session releases all that it holds, even the jobs that it forgot. */
  async #restart(): Promise<void> {
    const { name } = this.#member.client;
    for (const delivery of this.#deliveries)
      if (delivery.worker === name) delivery.answeredAt = Math.min(delivery.answeredAt, this.#now());
    await this.#member.leave();
    await this.#member.join();
  }

  #now(): number {
    return this.#cluster.world.clock.monotonicMs();
  }
}
