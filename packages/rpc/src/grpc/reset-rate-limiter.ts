/**
 * Node's HTTP/2 server drops a connection, with every call on it, whose peer resets over 1,000 streams at once
 * or 33 a second. These stay below that, with room for resets that the network delivers in a bunch.
 */
const BURST = 500;
const INTERVAL_MS = 50;

/** Spreads out the cancellations of one connection. Their callers have been answered, and do not wait. */
export class ResetRateLimiter {
  readonly #waiting = new Set<() => void>();
  #tokens = BURST;
  #refill: NodeJS.Timeout | undefined;

  add(reset: () => void): void {
    this.#waiting.add(reset);
    this.#sendResets();
  }

  /** The stream has ended by itself. */
  remove(reset: () => void): void {
    this.#waiting.delete(reset);
  }

  #sendResets(): void {
    for (const reset of this.#waiting) {
      if (this.#tokens === 0) break;
      this.#tokens--;
      this.#waiting.delete(reset);
      reset();
    }
    if (this.#tokens === BURST) return;
    this.#refill ??= setTimeout(() => {
      this.#refill = undefined;
      this.#tokens++;
      this.#sendResets();
    }, INTERVAL_MS).unref();
  }
}
