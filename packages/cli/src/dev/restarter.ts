import { errorMessage, systemClock, type Timer } from "@millrace/runtime";

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 5000;
/** A process that lived this long starts over at the first delay. */
const HEALTHY_AFTER_MS = 10_000;

/** Starts dead processes again, and more slowly each time that one dies young. */
export class Restarter {
  readonly #history = new Map<string, { startedMs: number; delayMs: number; timer: Timer }>();
  readonly #say: (line: string) => void;
  #isStopped = false;

  constructor(say: (line: string) => void) {
    this.#say = say;
  }

  schedule(name: string, start: () => void | Promise<void>): void {
    if (this.#isStopped) return;
    const nowMs = systemClock.monotonicMs();
    const last = this.#history.get(name);
    last?.timer.cancel();
    const diedYoung = last !== undefined && nowMs - last.startedMs < HEALTHY_AFTER_MS;
    const delayMs = diedYoung ? Math.min(last.delayMs * 2, MAX_DELAY_MS) : FIRST_DELAY_MS;
    const timer = systemClock.after(delayMs, async () => {
      this.#say(`Starting ${name} again`);
      try {
        await start();
      } catch (error) {
        this.#say(`Could not start ${name}: ${errorMessage(error)}`);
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
