import { type Clock, Semaphore, sleep, Throttle } from "@millrace/runtime";

/** Limits how many transfers run at once, and their bytes per second. Both limits may change while running. */
export class TransferLimit {
  readonly #clock: Clock;
  readonly #permits: () => number;
  readonly #throttle: Throttle;
  #current: { readonly permits: number; readonly semaphore: Semaphore } | undefined;

  constructor(clock: Clock, permits: () => number, bytesPerSecond: () => number | undefined) {
    this.#clock = clock;
    this.#permits = permits;
    this.#throttle = new Throttle(clock, bytesPerSecond);
  }

  /** Resolves with the way to end the transfer. */
  acquire(): Promise<() => void> {
    const permits = this.#permits();
    if (this.#current?.permits !== permits) this.#current = { permits, semaphore: new Semaphore(permits) };
    const { semaphore } = this.#current;
    return new Promise((resolve) => void semaphore.run(() => new Promise<void>((end) => resolve(end))));
  }

  /** Resolves once these bytes may be sent, or the signal aborts. */
  async pace(sizeBytes: number, signal: AbortSignal): Promise<void> {
    while (!signal.aborted && this.#throttle.waitMs() > 0)
      await sleep(this.#clock, this.#throttle.waitMs(), signal);
    this.#throttle.record(sizeBytes);
  }
}
