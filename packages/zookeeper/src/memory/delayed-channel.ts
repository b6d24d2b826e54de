import { type Clock, sleep } from "@millrace/runtime";

/** One direction of a connection: actions run in order, each after its delay. No delay needs no timer. */
export class DelayedChannel {
  readonly #clock: Clock;
  readonly #delayMs: () => number;
  readonly #closed = new AbortController();
  #tail = Promise.resolve();

  constructor(clock: Clock, delayMs: () => number) {
    this.#clock = clock;
    this.#delayMs = delayMs;
  }

  send(action: () => void): void {
    const { signal } = this.#closed;
    const dueMs = this.#clock.monotonicMs() + this.#delayMs();
    this.#tail = this.#tail.then(() => {
      const waitMs = dueMs - this.#clock.monotonicMs();
      return waitMs > 0 ? sleep(this.#clock, waitMs, signal) : undefined;
    });
    void this.#tail.then(() => {
      if (!signal.aborted) action();
    });
  }

  /** Drops what is on its way. */
  close(): void {
    this.#closed.abort();
  }
}
