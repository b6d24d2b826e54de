import { errorMessage, systemClock, type Timer } from "@millrace/runtime";

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 5000;
/** A process that lived this long starts over at the first delay. */
const HEALTHY_AFTER_MS = 10_000;

/** Restarts crashed processes, with exponential backoff for one that keeps crashing. */
export class Restarter {
  readonly #history = new Map<string, { startedMs: number; delayMs: number; timer: Timer }>();
  readonly #print: (line: string) => void;
  #isStopped = false;

  constructor(print: (line: string) => void) {
    this.#print = print;
  }

  schedule(name: string, start: () => void | Promise<void>): void {
    if (this.#isStopped) return;
    const nowMs = systemClock.monotonicMs();
    const last = this.#history.get(name);
    last?.timer.cancel();
    const crashedSoon = last !== undefined && nowMs - last.startedMs < HEALTHY_AFTER_MS;
    const delayMs = crashedSoon ? Math.min(last.delayMs * 2, MAX_DELAY_MS) : FIRST_DELAY_MS;
    const timer = systemClock.after(delayMs, async () => {
      this.#print(`Starting ${name} again`);
      try {
        await start();
      } catch (error) {
        this.#print(`Could not start ${name}: ${errorMessage(error)}`);
        this.schedule(name, start);
      }
    });
    this.#history.set(name, { startedMs: nowMs + delayMs, delayMs, timer });
  }

  stop(): void {
    this.#isStopped = true;
    for (const { timer } of this.#history.values()) timer.cancel();
  }
}
