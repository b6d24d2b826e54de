import { ErrorCode, type PartitionData } from "@millrace/protocol";
import { partitionForKey } from "@millrace/records";
import type { Timer } from "@millrace/runtime";
import { keyOf } from "../partitions.ts";
import type { Session } from "../session.ts";
import { onAbort } from "../waiting.ts";
import { type Fetched, type Fetching, fetchOnce, type Place } from "./fetch.ts";

/** Long, so that idle readers cost next to nothing. New records end the wait at once. */
const POLL_MS = 20_000;
/** A poll only has to bring the first news. Its readers fetch the rest themselves. */
const POLL_BYTES = 64 * 1024;
/** Readers that a poll does not cover are gathered for this long, and then it is replaced. */
const GATHER_MS = 20;
/** Each answer costs a new poll for all the partitions of a watch, so they are spread over several. */
const WATCHES_PER_BROKER = 16;

interface Waiter {
  readonly places: readonly Place[];
  resolve(fetched: Fetched): void;
  reject(error: unknown): void;
}

interface Poll {
  /** The lowest offset that anyone waited at, by the key of each partition. */
  readonly asked: ReadonlyMap<string, Place>;
  readonly aborter: AbortController;
}

/** The part of an answer that is a waiter's own, or undefined if it should go on waiting. */
function shareOf({ places }: Waiter, { asked }: Poll, fetched: Fetched): Fetched | undefined {
  const share = new Map<string, PartitionData>();
  let isOver = false;
  for (const place of places) {
    const key = keyOf(place);
    const [offset = Number.POSITIVE_INFINITY, data] = [asked.get(key)?.offset, fetched.get(key)];
    // The poll says nothing of a later offset, so that reader must ask for itself.
    if (place.offset > offset) isOver = true;
    if (place.offset !== offset || data === undefined) continue;
    share.set(key, data);
    isOver ||= data.errorCode !== ErrorCode.NONE || Boolean(data.records?.length);
  }
  return isOver ? share : undefined;
}

/** One long poll of one broker, for several readers with the same origin and isolation. */
class Watch {
  readonly #session: Session;
  readonly #target: Omit<Fetching, "places">;
  readonly #onEmpty: () => void;
  readonly #waiters = new Set<Waiter>();
  #poll: Poll | undefined;
  #gathering: Timer | undefined;

  constructor(session: Session, { brokerId, committedOnly }: Fetching, onEmpty: () => void) {
    this.#session = session;
    this.#target = { brokerId, committedOnly };
    this.#onEmpty = onEmpty;
  }

  add(waiter: Waiter): void {
    this.#waiters.add(waiter);
    const poll = this.#poll;
    const isCovered = (place: Place): boolean =>
      (poll?.asked.get(keyOf(place))?.offset ?? Number.POSITIVE_INFINITY) <= place.offset;
    if (poll === undefined) this.#renew();
    else if (!waiter.places.every(isCovered))
      this.#gathering ??= this.#session.clock.after(GATHER_MS, () => this.#renew());
  }

  remove(waiter: Waiter): void {
    if (this.#waiters.delete(waiter) && this.#waiters.size === 0) this.#renew();
  }

  #renew(): void {
    this.#gathering?.cancel();
    this.#gathering = undefined;
    this.#poll?.aborter.abort();
    this.#poll = undefined;
    if (this.#waiters.size === 0) {
      this.#onEmpty();
      return;
    }
    const asked = new Map<string, Place>();
    for (const { places } of this.#waiters) {
      for (const place of places) {
        const key = keyOf(place);
        if (place.offset < (asked.get(key)?.offset ?? Number.POSITIVE_INFINITY)) asked.set(key, place);
      }
    }
    this.#poll = { asked, aborter: new AbortController() };
    void this.#run(this.#poll);
  }

  async #run(poll: Poll): Promise<void> {
    const fetching = { ...this.#target, places: [...poll.asked.values()] };
    try {
      const fetched = await fetchOnce(
        this.#session.until(poll.aborter.signal),
        fetching,
        POLL_MS,
        POLL_BYTES,
      );
      if (poll !== this.#poll) return;
      for (const waiter of this.#waiters) {
        const share = shareOf(waiter, poll, fetched);
        if (share === undefined) continue;
        this.#waiters.delete(waiter);
        waiter.resolve(share);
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
export class Watches {
  readonly #watches = new Map<string, Watch>();

  /** Resolves when there is news. A partition that the answer leaves out must be fetched anew. */
  wait(session: Session, fetching: Fetching): Promise<Fetched> {
    const { signal } = session;
    signal.throwIfAborted();
    const watch = this.#watchFor(session, fetching);
    let stopListening = (): void => {};
    return new Promise<Fetched>((resolve, reject) => {
      const waiter = { places: fetching.places, resolve, reject };
      watch.add(waiter);
      stopListening = onAbort(signal, () => {
        watch.remove(waiter);
        reject(signal.reason);
      });
    }).finally(stopListening);
  }

  #watchFor(session: Session, fetching: Fetching): Watch {
    const { principal, clientAddress, clientId } = session.origin;
    const { brokerId, committedOnly, places } = fetching;
    const shard = partitionForKey(Buffer.from(places.map(keyOf).sort()[0] ?? ""), WATCHES_PER_BROKER);
    const key = JSON.stringify([principal, clientAddress, clientId, brokerId, committedOnly, shard]);
    let watch = this.#watches.get(key);
    if (watch === undefined) {
      watch = new Watch(session.until(session.core.signal), fetching, () => this.#watches.delete(key));
      this.#watches.set(key, watch);
    }
    return watch;
  }
}
