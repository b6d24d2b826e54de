import { groupBy, unlessAborted } from "@millrace/runtime";
import type { Shutdown } from "../calls/call.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { topicSubject } from "../kafka/topics.ts";
import { GatewayError, isTransient } from "../messages/errors.ts";
import type { ResponseOf } from "../messages/types.ts";
import { AcknowledgeType, sendReceipts } from "./acknowledge.ts";
import { type Fetched, Lease, type LeasePartition } from "./lease.ts";
import type { ShareMember } from "./share-member.ts";
import { unpackJobs } from "./unpack-jobs.ts";

/** After this the partitions and their leaders are looked up again. */
const LONGEST_FETCH_MS = 5000;
const LEADERLESS_FETCH_MS = 250;

type Jobs = ResponseOf<"Receive">;
type Led = readonly [brokerId: number, partitions: readonly LeasePartition[]];

/** One Receive. It hands out the records of one fetch, so it never locks more than the caller asked for. */
export class JobPoll {
  readonly #client: KafkaClient;
  readonly #lasting: KafkaClient;
  readonly #shutdown: Shutdown;
  readonly #member: ShareMember;
  readonly #maxJobs: number;
  #hasAnswer = false;
  /** Of the current round. */
  #hasFault = false;

  constructor(client: KafkaClient, shutdown: Shutdown, member: ShareMember, maxJobs: number) {
    this.#client = client;
    this.#lasting = client.until(shutdown.signal);
    this.#shutdown = shutdown;
    this.#member = member;
    this.#maxJobs = maxJobs;
  }

  async run(waitMs: number): Promise<Jobs> {
    const { clock, signal } = this.#client;
    const deadlineMs = clock.monotonicMs() + waitMs;
    let faults = 0;
    do {
      signal.throwIfAborted();
      this.#hasFault = false;
      const jobs = await this.#round(deadlineMs);
      if (jobs !== undefined) return jobs;
      if (this.#hasFault) await this.#client.backOff(faults++);
    } while (clock.monotonicMs() < deadlineMs);
    if (this.#hasAnswer) return { jobs: [], lockMs: 0 };
    throw new GatewayError("UNAVAILABLE", "No leader of the queue's partitions answers.", {
      kafkaError: "LEADER_NOT_AVAILABLE",
    });
  }

  /** Brokers are first asked one by one, so that with a backlog nothing is read only to be given back. */
  async #round(deadlineMs: number): Promise<Jobs | undefined> {
    const { image, clock } = this.#client;
    const all = [
      ...groupBy(
        this.#partitions(),
        ({ topic, partition }) => image.partition(topic, partition)?.leader ?? -1,
      ),
    ];
    const live = all.filter(([brokerId]) => image.members("broker").has(brokerId));
    this.#hasFault = live.length === 0;
    for (const led of live.length > 1 ? live : []) {
      const jobs = await this.#race([led], 0);
      if (jobs !== undefined) return jobs;
    }
    const longestMs = live.length < all.length ? LEADERLESS_FETCH_MS : LONGEST_FETCH_MS;
    return this.#race(live, Math.min(Math.max(Math.ceil(deadlineMs - clock.monotonicMs()), 0), longestMs));
  }

  /** Each call starts at another partition, so that a busy one does not starve the others. */
  #partitions(): LeasePartition[] {
    const all = this.#member.topics.flatMap((name) => {
      const topic = this.#client.image.topics.get(name);
      if (topic === undefined)
        throw new GatewayError("NOT_FOUND", `${topicSubject(name)} has been deleted.`, { field: "topics" });
      return topic.partitions.map(({ index }) => ({ topic: name, topicId: topic.id, partition: index }));
    });
    const first = Math.floor(this.#client.host.random.fraction() * all.length);
    return [...all.slice(first), ...all.slice(0, first)];
  }

  /** Ends with the first fetch that has records or a fault, or when all have ended. */
  async #race(brokers: readonly Led[], waitMs: number): Promise<Jobs | undefined> {
    const { queue, knownBrokers } = this.#member;
    const pending = new Set(
      brokers.map(([brokerId, partitions]) => {
        const isFirst = !knownBrokers.has(brokerId);
        return new Lease(this.#lasting, {
          queue,
          brokerId,
          partitions,
          maxRecords: this.#maxJobs,
          waitMs,
          isFirst,
        });
      }),
    );
    try {
      while (pending.size > 0) {
        const ending = [...pending].map(async (each) => ({ lease: each, fetched: await each.fetched }));
        const { lease, fetched } = await unlessAborted(Promise.race(ending), this.#client.signal);
        if (fetched instanceof GatewayError) {
          if (!isTransient(fetched)) throw fetched;
          this.#hasFault = true;
          return undefined;
        }
        this.#hasAnswer = true;
        knownBrokers.add(lease.options.brokerId);
        const jobs = fetched.acquired.length > 0 ? this.#jobsOf(lease, fetched) : undefined;
        pending.delete(lease);
        if (jobs !== undefined) return jobs.jobs.length > 0 ? jobs : undefined;
        if (fetched.hasFault) {
          this.#hasFault = true;
          return undefined;
        }
      }
      return undefined;
    } finally {
      for (const lease of pending) this.#shutdown.finishBeforeStop(lease.abandon());
    }
  }

  #jobsOf(lease: Lease, { acquired, lockMs }: Fetched): Jobs {
    const { memory, signal, host } = this.#client;
    const { queue } = this.#member;
    const { jobs, surplus, gaps, unreadable, heldBytes } = unpackJobs(lease.id, acquired);
    memory?.add(memory.chargeForRecords(heldBytes));
    signal.throwIfAborted();
    for (const { at, error } of unreadable)
      host.logger.warn(
        { queue, topic: at.topic, partition: at.partition },
        `Jobs cannot be read: ${error.message}`,
      );
    if (surplus.length > 0) this.#shutdown.finishBeforeStop(lease.giveBack(surplus));
    const skipped = gaps.map((receipt) => ({ ...receipt, type: AcknowledgeType.GAP }));
    if (skipped.length > 0) this.#shutdown.finishBeforeStop(sendReceipts(this.#lasting, queue, skipped));
    return { jobs, lockMs };
  }
}
