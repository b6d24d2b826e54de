import type { Clock, Timer } from "@millrace/runtime";
import type { MemoryBudget } from "../memory-budget.ts";

const MAX_FETCH_BYTES = 2 * 1024 * 1024;
const MIN_FETCH_BYTES = 32 * 1024;
const RETRY_MS = 5;
/** If no room comes free for this long, those who hold it have stalled, and must not stop the others. */
const STALL_MS = 100;

/** Slows readers down while memory is short, so that a crowd of them takes turns and does not run into the limit. */
export class ReadAdmission {
  readonly #clock: Clock;
  readonly #memory: MemoryBudget;
  readonly #share: number;
  readonly #waiting = new Set<() => void>();
  #ceilingBytes = 0;
  #movedAtMs = 0;
  #isPumping = false;
  #timer: Timer | undefined;

  /** Readers wait once this share of the memory is in use. */
  constructor(clock: Clock, memory: MemoryBudget, share: number) {
    this.#share = share;
    this.#clock = clock;
    this.#memory = memory;
  }

  /** How much to ask a broker for. It sends one batch even if that is larger. */
  get fetchBytes(): number {
    const bytes = Math.floor((this.#memory.limitBytes * this.#share - this.#memory.usedBytes) / 64);
    return Math.min(Math.max(bytes, MIN_FETCH_BYTES), MAX_FETCH_BYTES);
  }

  /** Whether a reader may go on now. If not, `onTurn` is called once, when it may. */
  admit(onTurn: () => void): boolean {
    if (this.#waiting.size === 0 && this.#hasRoom()) return true;
    this.#waiting.add(onTurn);
    if (!this.#isPumping) {
      this.#isPumping = true;
      this.#movedAtMs = this.#clock.monotonicMs();
      this.#clock.soon(this.#pump);
    }
    return false;
  }

  leave(onTurn: () => void): void {
    this.#waiting.delete(onTurn);
  }

  close(): void {
    this.#waiting.clear();
    this.#timer?.cancel();
  }

  #hasRoom(): boolean {
    const { limitBytes, usedBytes } = this.#memory;
    this.#ceilingBytes = Math.max(
      Math.min(this.#ceilingBytes, usedBytes + limitBytes / 8),
      limitBytes * this.#share,
    );
    return usedBytes < this.#ceilingBytes;
  }

  /** One in each turn of the event loop, so that what it takes is counted before the next is let in. */
  readonly #pump = (): void => {
    const [next] = this.#waiting;
    this.#isPumping = next !== undefined;
    if (next === undefined) return;
    const { limitBytes, usedBytes } = this.#memory;
    const nowMs = this.#clock.monotonicMs();
    if (nowMs - this.#movedAtMs >= STALL_MS && !this.#hasRoom())
      this.#ceilingBytes = usedBytes + limitBytes / 32;
    if (!this.#hasRoom()) {
      this.#timer = this.#clock.after(RETRY_MS, this.#pump);
      return;
    }
    this.#movedAtMs = nowMs;
    this.#waiting.delete(next);
    next();
    this.#clock.soon(this.#pump);
  };
}

/** One reader's place in an admission's queue. */
export class AdmissionRequest {
  readonly #admission: ReadAdmission;
  readonly #onTurn: () => void;
  #hasTurn = false;

  constructor(admission: ReadAdmission, onTurn: () => void) {
    this.#admission = admission;
    this.#onTurn = (): void => {
      this.#hasTurn = true;
      onTurn();
    };
  }

  /** If this is false, `onTurn` says when to ask again. */
  take(): boolean {
    const hadTurn = this.#hasTurn;
    this.#hasTurn = false;
    return hadTurn || this.#admission.admit(this.#onTurn);
  }

  close(): void {
    this.#admission.leave(this.#onTurn);
  }
}
