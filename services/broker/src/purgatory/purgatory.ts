import { ErrorCode } from "@millrace/protocol";
import type { Clock, Timer } from "@millrace/runtime";

const TICK_MS = 250;
/** A shorter timeout would be noticeably late if it were rounded up to a tick. */
const MIN_SHARED_MS = 10 * TICK_MS;
/** Whatever a client asks for, no request waits longer. */
export const MAX_WAIT_MS = 10 * 60_000;

/** One partition's wait for its replicas, in a Produce, DeleteRecords or WriteTxnMarkers request. */
export interface DelayedOperation {
  /** Calls back once, perhaps at once. Returns a function that cancels the wait. */
  start(done: (errorCode: ErrorCode) => void): () => void;
  onComplete(errorCode: ErrorCode): void;
}

/**
 * Holds requests that wait for replicas. Their timeouts seldom fire, so those that end at about the same
 * time share a timer. A fetch waits elsewhere, in fetch/delayed-fetch.ts.
 */
export class Purgatory {
  readonly #clock: Clock;
  readonly #buckets = new Map<number, { timer: Timer; actions: Set<() => void> }>();
  #isClosed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Completes each operation once, with REQUEST_TIMED_OUT at the latest. If none has to wait, there is no promise. */
  awaitAll(operations: readonly DelayedOperation[], timeoutMs: number): Promise<void> | undefined {
    let remaining = operations.length;
    let timer: Timer | undefined;
    let finish: (() => void) | undefined;
    const expirers = operations.map((operation) => {
      let isComplete = false;
      const done = (errorCode: ErrorCode): void => {
        if (isComplete) return;
        isComplete = true;
        operation.onComplete(errorCode);
        if (--remaining > 0) return;
        timer?.cancel();
        finish?.();
      };
      const cancel = operation.start(done);
      return (): void => {
        if (!isComplete) cancel();
        done(ErrorCode.REQUEST_TIMED_OUT);
      };
    });
    if (remaining === 0) return undefined;
    return new Promise((resolve) => {
      finish = resolve;
      timer = this.#startTimeout(timeoutMs, () => {
        for (const expire of expirers) expire();
      });
    });
  }

  #startTimeout(timeoutMs: number, action: () => void): Timer {
    if (this.#isClosed) return this.#clock.after(0, action);
    if (timeoutMs < MIN_SHARED_MS) return this.#clock.after(timeoutMs, action);
    const nowMs = this.#clock.monotonicMs();
    const atMs = Math.ceil((nowMs + Math.min(timeoutMs, MAX_WAIT_MS)) / TICK_MS) * TICK_MS;
    let bucket = this.#buckets.get(atMs);
    if (bucket === undefined) {
      bucket = { timer: this.#clock.after(atMs - nowMs, () => this.#fire(atMs)), actions: new Set() };
      this.#buckets.set(atMs, bucket);
    }
    const { actions } = bucket;
    actions.add(action);
    return { cancel: () => void actions.delete(action) };
  }

  /** Ends every shared wait now, and later ones as they begin. */
  close(): void {
    this.#isClosed = true;
    for (const atMs of [...this.#buckets.keys()]) this.#fire(atMs);
  }

  #fire(atMs: number): void {
    const bucket = this.#buckets.get(atMs);
    this.#buckets.delete(atMs);
    bucket?.timer.cancel();
    for (const action of bucket?.actions ?? []) action();
  }
}
