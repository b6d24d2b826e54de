import type { Clock } from "@millrace/runtime";

/** Waits are cut to this, so that a change of rate soon takes effect. */
const MAX_WAIT_MS = 500;

/** Holds traffic to a rate that may change. Bytes are charged after they are sent, and paid off by waiting. */
export class Throttle {
  readonly #clock: Clock;
  readonly #bytesPerSecond: () => number | undefined;
  #owedBytes = 0;
  #paidAtMs = 0;

  constructor(clock: Clock, bytesPerSecond: () => number | undefined) {
    this.#clock = clock;
    this.#bytesPerSecond = bytesPerSecond;
  }

  get isSet(): boolean {
    return this.#bytesPerSecond() !== undefined;
  }

  charge(bytes: number): void {
    this.waitMs();
    this.#owedBytes += bytes;
  }

  /** 0 when more may be sent now. */
  waitMs(): number {
    const rate = this.#bytesPerSecond();
    const nowMs = this.#clock.monotonicMs();
    const paidBytes = rate === undefined ? this.#owedBytes : (rate * (nowMs - this.#paidAtMs)) / 1000;
    this.#owedBytes = Math.max(0, this.#owedBytes - paidBytes);
    this.#paidAtMs = nowMs;
    if (rate === undefined || this.#owedBytes === 0) return 0;
    return Math.min(MAX_WAIT_MS, Math.ceil((this.#owedBytes * 1000) / rate));
  }
}
