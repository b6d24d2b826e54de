import type { Clock, Timer } from "@millrace/runtime";

/** Work that can be paused. It yields the steps taken since it last did, where a step is about one map lookup. */
export type SlicedWork<Result = void> = Generator<number, Result, void>;

/** A few milliseconds. Steps are counted and not timed, so that a simulation replays exactly. */
export const STEPS_PER_SLICE = 40_000;

/** Runs long computations a slice at a time, taking turns with each other and with the event loop. */
export class SliceScheduler {
  readonly #clock: Clock;
  /** In the order of their turns. A group has at most one assignment here, and one match for each regex. */
  readonly #waiting = new Set<SlicedWork>();
  #isScheduled = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** The first slice runs before this returns, so short work is done by then. */
  start(work: SlicedWork): Timer {
    this.#runSlice(work);
    return { cancel: () => void this.#waiting.delete(work) };
  }

  #runSlice(work: SlicedWork): void {
    for (let steps = 0; steps < STEPS_PER_SLICE; ) {
      const { done, value } = work.next();
      if (done) return;
      steps += value;
    }
    this.#waiting.add(work);
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isScheduled || this.#waiting.size === 0) return;
    this.#isScheduled = true;
    this.#clock.soon(() => {
      this.#isScheduled = false;
      const [work] = this.#waiting;
      if (work === undefined) return;
      this.#waiting.delete(work);
      this.#runSlice(work);
      this.#schedule();
    });
  }
}
