import { ErrorCode, type PartitionData } from "@millrace/protocol";
import { partitionForKey } from "@millrace/records";
import type { Timer } from "@millrace/runtime";
import { onAbort } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { keyOf } from "../messages/topic-partitions.ts";
import { type Fetched, type FetchPosition, type FetchTarget, fetchOnce, isRedirect } from "./fetch.ts";

/** Long, so that idle readers cost next to nothing. New records end the wait at once. */
const POLL_MS = 20_000;
/** A poll only has to bring the first new records. Its readers fetch the rest themselves. */
const POLL_BYTES = 64 * 1024;
/** Readers that a poll does not cover are gathered for this long, and then it is replaced. */
const RENEW_DELAY_MS = 20;
/** Each answer costs a new poll for all the partitions of a SharedPoll, so they are spread over several. */
const POLLS_PER_BROKER = 16;

interface Waiter {
  readonly positions: readonly FetchPosition[];
  resolve(fetched: Fetched): void;
  reject(error: unknown): void;
}

interface PollRequest {
  /** The lowest offset that anyone waited at, by the key of each partition. */
  readonly asked: ReadonlyMap<string, FetchPosition>;
  readonly aborter: AbortController;
}

/** The part of an answer that is a waiter's own, or undefined if it should go on waiting. */
function responseFor({ positions }: Waiter, { asked }: PollRequest, fetched: Fetched): Fetched | undefined {
  const own = new Map<string, PartitionData>();
  let isOver = false;
  for (const position of positions) {
    const key = keyOf(position);
    const [offset = Number.POSITIVE_INFINITY, data] = [asked.get(key)?.offset, fetched.get(key)];
    // The poll says nothing of a later offset, so that reader must ask for itself.
    if (position.offset > offset) isOver = true;
    if (position.offset !== offset || data === undefined) continue;
    own.set(key, data);
    isOver ||= data.errorCode !== ErrorCode.NONE || Boolean(data.records?.length) || isRedirect(data);
  }
  return isOver ? own : undefined;
}

/** One long poll of one broker, for several readers with the same origin and isolation. */
class SharedPoll {
  readonly #client: KafkaClient;
  readonly #target: Omit<FetchTarget, "positions">;
  readonly #onEmpty: () => void;
  readonly #waiters = new Set<Waiter>();
  #poll: PollRequest | undefined;
  #renewTimer: Timer | undefined;

  constructor(client: KafkaClient, { brokerId, committedOnly, rackId }: FetchTarget, onEmpty: () => void) {
    this.#client = client;
    this.#target = { brokerId, committedOnly, rackId };
    this.#onEmpty = onEmpty;
  }

  add(waiter: Waiter): void {
    this.#waiters.add(waiter);
    const poll = this.#poll;
    const isCovered = (position: FetchPosition): boolean =>
      (poll?.asked.get(keyOf(position))?.offset ?? Number.POSITIVE_INFINITY) <= position.offset;
    if (poll === undefined) this.#renew();
    else if (!waiter.positions.every(isCovered))
      this.#renewTimer ??= this.#client.clock.after(RENEW_DELAY_MS, () => this.#renew());
  }

  remove(waiter: Waiter): void {
    if (this.#waiters.delete(waiter) && this.#waiters.size === 0) this.#renew();
  }

  #renew(): void {
    this.#renewTimer?.cancel();
    this.#renewTimer = undefined;
    this.#poll?.aborter.abort();
    this.#poll = undefined;
    if (this.#waiters.size === 0) {
      this.#onEmpty();
      return;
    }
    const asked = new Map<string, FetchPosition>();
    for (const { positions } of this.#waiters) {
      for (const position of positions) {
        const key = keyOf(position);
        if (position.offset < (asked.get(key)?.offset ?? Number.POSITIVE_INFINITY)) asked.set(key, position);
      }
    }
    this.#poll = { asked, aborter: new AbortController() };
    void this.#run(this.#poll);
  }

  async #run(poll: PollRequest): Promise<void> {
    const target = { ...this.#target, positions: [...poll.asked.values()] };
    try {
      const fetched = await fetchOnce(this.#client.until(poll.aborter.signal), target, POLL_MS, POLL_BYTES);
      if (poll !== this.#poll) return;
      for (const waiter of this.#waiters) {
        const own = responseFor(waiter, poll, fetched);
        if (own === undefined) continue;
        this.#waiters.delete(waiter);
        waiter.resolve(own);
      }
    } catch (error) {
      if (poll !== this.#poll) return;
      for (const waiter of this.#waiters) waiter.reject(error);
      this.#waiters.clear();
    }
    this.#poll = undefined;
    this.#renew();
  }
}

/**
 * Where idle readers wait, since a long poll for each would cost far more than the reader itself.
 * Readers share one only if a broker could not tell them apart, so each is still served as its caller.
 */
export class SharedPolls {
  readonly #sharedPolls = new Map<string, SharedPoll>();
  readonly #shutdownSignal: AbortSignal;

  constructor(shutdownSignal: AbortSignal) {
    this.#shutdownSignal = shutdownSignal;
  }

  /** Resolves when there are new records, a redirect or an error. A partition that the answer leaves out must be fetched anew. */
  wait(client: KafkaClient, target: FetchTarget): Promise<Fetched> {
    const { signal } = client;
    signal.throwIfAborted();
    const shared = this.#sharedPollFor(client, target);
    let stopListening = (): void => {};
    return new Promise<Fetched>((resolve, reject) => {
      const waiter = { positions: target.positions, resolve, reject };
      shared.add(waiter);
      stopListening = onAbort(signal, () => {
        shared.remove(waiter);
        reject(signal.reason);
      });
    }).finally(stopListening);
  }

  #sharedPollFor(client: KafkaClient, target: FetchTarget): SharedPoll {
    const { principal, clientAddress, clientId } = client.origin;
    const { brokerId, committedOnly, rackId, positions } = target;
    const shard = partitionForKey(Buffer.from(positions.map(keyOf).sort()[0] ?? ""), POLLS_PER_BROKER);
    const key = JSON.stringify([principal, clientAddress, clientId, brokerId, committedOnly, rackId, shard]);
    let shared = this.#sharedPolls.get(key);
    if (shared === undefined) {
      shared = new SharedPoll(client.until(this.#shutdownSignal), target, () =>
        this.#sharedPolls.delete(key),
      );
      this.#sharedPolls.set(key, shared);
    }
    return shared;
  }
}
