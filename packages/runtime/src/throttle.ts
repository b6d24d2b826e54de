import type { Clock } from "./clock.ts";

/** Waits are cut to this, so that a change of rate soon takes effect. */
const MAX_WAIT_MS = 500;

/** Limits traffic to a rate that may change. Bytes are recorded after they are sent, and delay the next ones. */
export class Throttle {
  readonly #clock: Clock;
  readonly #bytesPerSecond: () => number | undefined;
  #excessBytes = 0;
  #updatedAtMs = 0;

  constructor(clock: Clock, bytesPerSecond: () => number | undefined) {
    this.#clock = clock;
    this.#bytesPerSecond = bytesPerSecond;
  }

  get isSet(): boolean {
    return this.#bytesPerSecond() !== undefined;
  }

  record(bytes: number): void {
    this.waitMs();
    this.#excessBytes += bytes;
  }

  /** 0 when more may be sent now. */
  waitMs(): number {
    const rate = this.#bytesPerSecond();
    const nowMs = this.#clock.monotonicMs();
    const allowedBytes = rate === undefined ? this.#excessBytes : (rate * (nowMs - this.#updatedAtMs)) / 1000;
    this.#excessBytes = Math.max(0, this.#excessBytes - allowedBytes);
    this.#updatedAtMs = nowMs;
    if (rate === undefined || this.#excessBytes === 0) return 0;
    return Math.min(MAX_WAIT_MS, Math.ceil((this.#excessBytes * 1000) / rate));
  }
}
