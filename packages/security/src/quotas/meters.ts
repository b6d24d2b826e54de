import type { Clock } from "@millrace/runtime";

/** Past this, the meter that was used longest ago is forgotten. */
const MAX_METERS = 10_000;

/** Leaky buckets, by name. Each holds what was used and has not yet drained away at the allowed rate. */
export class Meters {
  readonly #clock: Clock;
  readonly #meters = new Map<string, { readonly level: number; readonly atMs: number }>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Adds the amount, and gives the time that the meter now needs to drain. */
  fill(name: string, ratePerMs: number, amount: number): number {
    const atMs = this.#clock.monotonicMs();
    const before = this.#meters.get(name);
    const level =
      amount + (before === undefined ? 0 : Math.max(before.level - (atMs - before.atMs) * ratePerMs, 0));
    this.#meters.delete(name);
    this.#meters.set(name, { level, atMs });
    if (this.#meters.size > MAX_METERS) {
      const [oldest = name] = this.#meters.keys();
      this.#meters.delete(oldest);
    }
    return level / ratePerMs;
  }
}
