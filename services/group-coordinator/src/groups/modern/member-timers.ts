import type { Clock, Timer } from "@millrace/runtime";

/** At most one timer for each member. */
export class MemberTimers {
  readonly #clock: Clock;
  readonly #timers = new Map<string, Timer>();
  #isClosed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  has(memberId: string): boolean {
    return this.#timers.has(memberId);
  }

  set(memberId: string, delayMs: number, action: () => void): void {
    if (this.#isClosed) return;
    this.#timers.get(memberId)?.cancel();
    const fire = (): void => {
      this.#timers.delete(memberId);
      action();
    };
    this.#timers.set(memberId, this.#clock.after(delayMs, fire));
  }

  cancel(memberId: string): void {
    this.#timers.get(memberId)?.cancel();
    this.#timers.delete(memberId);
  }

  close(): void {
    this.#isClosed = true;
    for (const timer of this.#timers.values()) timer.cancel();
    this.#timers.clear();
  }
}
