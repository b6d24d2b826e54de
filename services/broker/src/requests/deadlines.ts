import type { Clock, Timer } from "@millrace/runtime";

const STEP_MS = 250;
/** A shorter timeout would be noticeably late if it were rounded up to a step. */
const MIN_SHARED_MS = 10 * STEP_MS;
/** Whatever a client asks for, no request waits longer. */
export const MAX_WAIT_MS = 10 * 60_000;

/** Timeouts that seldom fire. Those that end at about the same time share a timer. */
export class Deadlines {
  readonly #clock: Clock;
  readonly #steps = new Map<number, { timer: Timer; actions: Set<() => void> }>();
  #isClosed = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  after(timeoutMs: number, action: () => void): Timer {
    if (this.#isClosed) return this.#clock.after(0, action);
    if (timeoutMs < MIN_SHARED_MS) return this.#clock.after(timeoutMs, action);
    const nowMs = this.#clock.monotonicMs();
    const atMs = Math.ceil((nowMs + Math.min(timeoutMs, MAX_WAIT_MS)) / STEP_MS) * STEP_MS;
    let step = this.#steps.get(atMs);
    if (step === undefined) {
      step = { timer: this.#clock.after(atMs - nowMs, () => this.#fire(atMs)), actions: new Set() };
      this.#steps.set(atMs, step);
    }
    const { actions } = step;
    actions.add(action);
    return { cancel: () => void actions.delete(action) };
  }

  /** Ends every shared wait now, and later ones as they begin. */
  close(): void {
    this.#isClosed = true;
    for (const atMs of [...this.#steps.keys()]) this.#fire(atMs);
  }

  #fire(atMs: number): void {
    const step = this.#steps.get(atMs);
    this.#steps.delete(atMs);
    step?.timer.cancel();
    for (const action of step?.actions ?? []) action();
  }
}
