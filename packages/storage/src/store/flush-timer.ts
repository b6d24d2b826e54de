import type { Clock, Timer } from "@millrace/runtime";
import type { PartitionLog } from "../log/partition-log.ts";

/** One timer for the flush.ms of every log. */
export class FlushTimer {
  readonly #clock: Clock;
  readonly #dueMs = new Map<PartitionLog, number>();
  #timer: Timer | undefined;
  #timerDueMs = Infinity;
  #isStopped = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(log: PartitionLog, delayMs: number): void {
    const dueMs = this.#clock.monotonicMs() + delayMs;
    if (this.#isStopped || dueMs >= (this.#dueMs.get(log) ?? Infinity)) return;
    this.#dueMs.set(log, dueMs);
    this.#arm(dueMs);
  }

  stop(): void {
    this.#isStopped = true;
    this.#timer?.cancel();
  }

  #arm(dueMs: number): void {
    if (dueMs >= this.#timerDueMs) return;
    this.#timer?.cancel();
    this.#timerDueMs = dueMs;
    this.#timer = this.#clock.after(Math.ceil(dueMs - this.#clock.monotonicMs()), () => this.#fire());
  }

  #fire(): void {
    const nowMs = this.#clock.monotonicMs();
    let nextMs = Infinity;
    for (const [log, dueMs] of this.#dueMs) {
      if (dueMs > nowMs && !log.state.isClosed) {
        nextMs = Math.min(nextMs, dueMs);
        continue;
      }
      this.#dueMs.delete(log);
      void log.state.inBackground(() => log.flush());
    }
    this.#timerDueMs = Infinity;
    this.#arm(nextMs);
  }
}
