import { type Clock, every, type Timer } from "@millrace/runtime";

const TICKS_PER_TIMEOUT = 8;

/**
 * Notices disk work that does not end. It counts its own ticks and not the time, so that a pause of the whole
 * process is not blamed on the disk.
 */
export class StallDetector {
  /** From when some work has taken the whole timeout, until all work has been quick for as long again. */
  isStalled = false;
  readonly #timer: Timer;
  readonly #onChange: () => void;
  /** The tick in which each began, the oldest first. */
  readonly #pending = new Map<Promise<unknown>, number>();
  readonly #waiters = new Set<() => void>();
  #tick = 0;
  #lastSlowTick = 0;

  constructor(clock: Clock, timeoutMs: () => number, onChange: () => void) {
    this.#onChange = onChange;
    this.#timer = every(
      clock,
      () => timeoutMs() / TICKS_PER_TIMEOUT,
      () => this.#onTick(),
    );
  }

  watch(work: Promise<unknown>): void {
    const onEnd = (): void => void this.#pending.delete(work);
    this.#pending.set(work, this.#tick);
    work.then(onEnd, onEnd);
  }

  /** Waits for the work, but no longer once the disk is stalled. */
  unlessStalled(work: Promise<unknown>): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.isStalled) resolve();
      else this.#waiters.add(resolve);
      work.then(() => resolve(), reject).finally(() => this.#waiters.delete(resolve));
    });
  }

  stop(): void {
    this.#timer.cancel();
  }

  #onTick(): void {
    const [oldestTick = this.#tick] = this.#pending.values();
    const ageTicks = this.#tick++ - oldestTick;
    if (ageTicks > 0) this.#lastSlowTick = this.#tick;
    const isStalled = this.isStalled
      ? this.#tick - this.#lastSlowTick < TICKS_PER_TIMEOUT
      : ageTicks >= TICKS_PER_TIMEOUT;
    if (isStalled === this.isStalled) return;
    this.isStalled = isStalled;
    for (const resolve of this.#waiters) resolve();
    this.#waiters.clear();
    this.#onChange();
  }
}
