import { setImmediate } from "node:timers/promises";
import TinyQueue from "tinyqueue";
import type { Clock, Timer } from "../clock.ts";

interface Entry {
  readonly dueMs: number;
  readonly sequence: number;
  /** Undefined once it has fired or been cancelled. */
  action: (() => void) | undefined;
}

const START_MS = Date.UTC(2030, 0, 1);

/** Time moves only when told to. Timers fire by due time, and in the order they were set when that ties. */
export class ManualClock implements Clock {
  readonly #timers = new TinyQueue<Entry>([], (a, b) => a.dueMs - b.dueMs || a.sequence - b.sequence);
  #elapsedMs = 0;
  #wallOffsetMs: number;
  #sequence = 0;
  #pending = 0;

  constructor(nowMs = START_MS) {
    this.#wallOffsetMs = nowMs;
  }

  /** How many timers have neither fired nor been cancelled. */
  get pendingTimers(): number {
    return this.#pending;
  }

  nowMs(): number {
    return Math.floor(this.#wallOffsetMs + this.#elapsedMs);
  }

  monotonicMs(): number {
    return this.#elapsedMs;
  }

  after(delayMs: number, action: () => void): Timer {
    const entry: Entry = {
      dueMs: this.#elapsedMs + Math.max(delayMs, 0),
      sequence: this.#sequence++,
      action,
    };
    this.#timers.push(entry);
    this.#pending++;
    return { cancel: () => void this.#removeAction(entry) };
  }

  soon(action: () => void): void {
    this.after(0, action);
  }

  /** Moves the wall clock alone, as an operator or NTP would. */
  jump(byMs: number): void {
    this.#wallOffsetMs += byMs;
  }

  /** Fires the next timer that is due within the time, without waiting for promises. False if there is none. */
  step(withinMs = Number.POSITIVE_INFINITY): boolean {
    return this.#fireBy(this.#elapsedMs + withinMs);
  }

  /** Fires every timer that falls due, and lets promises settle before the first and after each. */
  async advance(byMs = 0): Promise<void> {
    const endMs = this.#elapsedMs + byMs;
    do await setImmediate();
    while (this.#fireBy(endMs));
    this.#elapsedMs = Math.max(this.#elapsedMs, endMs);
  }

  /** Fires timers until the condition holds, and throws if it does not within the time. */
  async advanceUntil(condition: () => boolean, withinMs = 600_000): Promise<void> {
    const endMs = this.#elapsedMs + withinMs;
    do {
      await setImmediate();
      if (condition()) return;
    } while (this.#fireBy(endMs));
    throw new Error(`Still false after ${withinMs} simulated ms: ${condition}`);
  }

  /** Fires timers until the promise settles, and gives its outcome. */
  async run<Result>(promise: Promise<Result>, withinMs?: number): Promise<Result> {
    let isSettled = false;
    void Promise.allSettled([promise]).then(() => {
      isSettled = true;
    });
    await this.advanceUntil(() => isSettled, withinMs);
    return promise;
  }

  #fireBy(endMs: number): boolean {
    for (
      let next = this.#timers.peek();
      next !== undefined && next.dueMs <= endMs;
      next = this.#timers.peek()
    ) {
      this.#timers.pop();
      const action = this.#removeAction(next);
      if (action === undefined) continue;
      this.#elapsedMs = Math.max(this.#elapsedMs, next.dueMs);
      action();
      return true;
    }
    return false;
  }

  #removeAction(entry: Entry): (() => void) | undefined {
    const { action } = entry;
    if (action !== undefined) this.#pending--;
    entry.action = undefined;
    return action;
  }
}
