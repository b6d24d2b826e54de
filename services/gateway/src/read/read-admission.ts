import type { Clock, Timer } from "@millrace/runtime";
import type { MemoryBudget } from "../limits/memory-budget.ts";

const MAX_FETCH_BYTES = 2 * 1024 * 1024;
const MIN_FETCH_BYTES = 32 * 1024;
const RETRY_MS = 5;
/** If no room comes free for this long, those who hold it have stalled, and must not stop the others. */
const STALL_MS = 100;

/** Slows readers down while memory is short, so that many of them go one by one and stay under the limit. */
export class ReadAdmission {
  readonly #clock: Clock;
  readonly #memory: MemoryBudget;
  readonly #memoryFraction: number;
  readonly #waiting = new Set<() => void>();
  #ceilingBytes = 0;
  #movedAtMs = 0;
  #isAdmitting = false;
  #timer: Timer | undefined;

  /** Readers wait once this share of the memory is in use. */
  constructor(clock: Clock, memory: MemoryBudget, memoryFraction: number) {
    this.#memoryFraction = memoryFraction;
    this.#clock = clock;
    this.#memory = memory;
  }

  /** How much to ask a broker for. It sends one batch even if that is larger. */
  get fetchBytes(): number {
    const bytes = Math.floor((this.#memory.limitBytes * this.#memoryFraction - this.#memory.usedBytes) / 64);
    return Math.min(Math.max(bytes, MIN_FETCH_BYTES), MAX_FETCH_BYTES);
  }

  /** Whether a reader may go on now. If not, `onAdmitted` is called once, when it may. */
  admit(onAdmitted: () => void): boolean {
    if (this.#waiting.size === 0 && this.#hasRoom()) return true;
    this.#waiting.add(onAdmitted);
    if (!this.#isAdmitting) {
      this.#isAdmitting = true;
      this.#movedAtMs = this.#clock.monotonicMs();
      this.#clock.soon(this.#admitNext);
    }
    return false;
  }

  leave(onAdmitted: () => void): void {
    this.#waiting.delete(onAdmitted);
  }

  close(): void {
    this.#waiting.clear();
    this.#timer?.cancel();
  }

  #hasRoom(): boolean {
    const { limitBytes, usedBytes } = this.#memory;
    this.#ceilingBytes = Math.max(
      Math.min(this.#ceilingBytes, usedBytes + limitBytes / 8),
      limitBytes * this.#memoryFraction,
    );
    return usedBytes < this.#ceilingBytes;
  }

  /** One in each turn of the event loop, so that what it takes is counted before the next is let in. */
  readonly #admitNext = (): void => {
    const [next] = this.#waiting;
    this.#isAdmitting = next !== undefined;
    if (next === undefined) return;
    const { limitBytes, usedBytes } = this.#memory;
    const nowMs = this.#clock.monotonicMs();
    if (nowMs - this.#movedAtMs >= STALL_MS && !this.#hasRoom())
      this.#ceilingBytes = usedBytes + limitBytes / 32;
    if (!this.#hasRoom()) {
      this.#timer = this.#clock.after(RETRY_MS, this.#admitNext);
      return;
    }
    this.#movedAtMs = nowMs;
    this.#waiting.delete(next);
    next();
    this.#clock.soon(this.#admitNext);
  };
}

/** One reader's entry in an admission's queue. */
export class AdmissionRequest {
  readonly #admission: ReadAdmission;
  readonly #onAdmitted: () => void;
  #isAdmitted = false;

  constructor(admission: ReadAdmission, onAdmitted: () => void) {
    this.#admission = admission;
    this.#onAdmitted = (): void => {
      this.#isAdmitted = true;
      onAdmitted();
    };
  }

  /** If this is false, `onAdmitted` says when to ask again. */
  take(): boolean {
    const wasAdmitted = this.#isAdmitted;
    this.#isAdmitted = false;
    return wasAdmitted || this.#admission.admit(this.#onAdmitted);
  }

  close(): void {
    this.#admission.leave(this.#onAdmitted);
  }
}
