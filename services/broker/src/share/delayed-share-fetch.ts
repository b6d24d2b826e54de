import { ErrorCode } from "@millrace/protocol";
import { onAbort } from "@millrace/runtime";
import type { TopicIdPartition } from "./context.ts";
import type { ShareSession } from "./sessions.ts";
import type { Delivery, SharePartition } from "./share-partition.ts";
import { leaderFinder, type ShareRequestContext } from "./share-request.ts";

/** Below the time after which an unused share partition is dropped, or an envelope's session ends. */
const MAX_WAIT_MS = 60_000;

export interface FetchLimits {
  readonly maxWaitMs: number;
  readonly maxRecords: number;
  readonly maxBytes: number;
  readonly finishesBatch: boolean;
}

export interface FetchResult extends TopicIdPartition {
  readonly errorCode: ErrorCode;
  readonly delivery?: Delivery;
}

/** One ShareFetch. It ends with the first records that it acquires, with an error, or at its deadline. */
export class DelayedShareFetch {
  readonly #context: ShareRequestContext;
  readonly #session: ShareSession;
  readonly #epoch: number;
  readonly #limits: FetchLimits;
  readonly #unwatch = new Map<SharePartition, () => void>();
  #hasChanged = false;
  #resume: (() => void) | undefined;

  constructor(context: ShareRequestContext, session: ShareSession, limits: FetchLimits) {
    this.#context = context;
    this.#session = session;
    this.#epoch = session.epoch;
    this.#limits = limits;
  }

  /** By the session's key of each partition that has records or an error. */
  async run(): Promise<Map<string, FetchResult>> {
    const { clock } = this.#context.broker.host;
    const waitMs = Math.min(this.#limits.maxWaitMs, MAX_WAIT_MS);
    let isLate = waitMs <= 0;
    const timer = clock.after(Math.max(waitMs, 0), () => {
      isLate = true;
      this.#wake();
    });
    const stopListening = onAbort(this.#context.origin.signal, this.#wake);
    this.#session.wake = this.#wake;
    try {
      for (;;) {
        this.#hasChanged = false;
        const { results, isComplete } = await this.#tryOnce();
        if (isComplete || isLate || !this.#isWanted()) return results;
        if (!this.#hasChanged) {
          await new Promise<void>((resolve) => {
            this.#resume = resolve;
          });
        }
        // Changes are announced from inside appends, and a long scan must let other requests run.
        await new Promise<void>((resolve) => clock.soon(resolve));
      }
    } finally {
      timer.cancel();
      stopListening();
      if (this.#session.wake === this.#wake) this.#session.wake = undefined;
      for (const unwatch of this.#unwatch.values()) unwatch();
    }
  }

  async #tryOnce(): Promise<{ results: Map<string, FetchResult>; isComplete: boolean }> {
    const { sharePartitions, host } = this.#context.broker;
    const { owner, fetched, held } = this.#session;
    const leaderOf = leaderFinder(this.#context);
    const results = new Map<string, FetchResult>();
    let { maxRecords, maxBytes } = this.#limits;
    let isComplete = fetched.size === 0;
    for (const [key, at] of [...fetched]) {
      if (maxRecords <= 0 || maxBytes <= 0 || !this.#isWanted()) break;
      const leader = leaderOf(at);
      if (typeof leader === "number") {
        results.set(key, { ...at, errorCode: leader });
        isComplete = true;
        continue;
      }
      const partition = sharePartitions.open(owner.groupId, leader);
      if (partition === undefined) continue;
      if (!this.#unwatch.has(partition)) this.#unwatch.set(partition, partition.watch(this.#wake));
      held.set(key, at);
      const acquiring = partition.acquire({
        memberId: owner.memberId,
        maxRecords,
        maxBytes,
        finishesBatch: this.#limits.finishesBatch,
        atLeastOne: maxBytes === this.#limits.maxBytes,
        isWanted: this.#isWanted,
      });
      const delivery = acquiring && (await acquiring);
      if (delivery === undefined) {
        // It is reported only at the deadline, so that the client does not spin.
        if (partition.errorCode !== ErrorCode.NONE)
          results.set(key, { ...at, errorCode: partition.errorCode });
        continue;
      }
      results.set(key, { ...at, errorCode: ErrorCode.NONE, delivery });
      isComplete = true;
      maxRecords -= delivery.count;
      maxBytes -= delivery.records.length;
      host.metrics.counter("millrace_broker_bytes_out_total", leader.topic).add(delivery.records.length);
      // It goes to the back, so that a busy partition does not starve the others.
      if (this.#isWanted() && fetched.delete(key)) fetched.set(key, at);
    }
    return { results, isComplete };
  }

  readonly #isWanted = (): boolean =>
    !this.#session.isClosed && this.#session.epoch === this.#epoch && !this.#context.origin.signal.aborted;

  readonly #wake = (): void => {
    this.#hasChanged = true;
    this.#resume?.();
    this.#resume = undefined;
  };
}
