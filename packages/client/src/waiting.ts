import { setTimeout as delay } from "node:timers/promises";

/** The longest delay that a timer takes. */
export const MAX_DELAY_MS = 2 ** 31 - 1;

/** Runs the action when the signal aborts, or at once if it has. Returns the way to stop listening. */
export function onAbort(signal: AbortSignal | undefined, action: () => void): () => void {
  if (signal?.aborted) action();
  else signal?.addEventListener("abort", action, { once: true });
  return () => signal?.removeEventListener("abort", action);
}

export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    work.then(resolve, reject).finally(stopListening);
  });
}

export async function pause(delayMs: number, signal: AbortSignal): Promise<void> {
  await delay(delayMs, undefined, { signal }).catch(() => signal.throwIfAborted());
}

/** A controller that also aborts with any of the signals, until it is released. */
export class Scope extends AbortController {
  readonly #listeners: (() => void)[];

  constructor(...signals: (AbortSignal | undefined)[]) {
    super();
    this.#listeners = signals.map((signal) => onAbort(signal, () => this.abort(signal?.reason)));
  }

  release(): void {
    for (const stopListening of this.#listeners) stopListening();
  }
}

/** Wakes whoever waits for some state to change. */
export class Bell {
  #waiters: (() => void)[] = [];

  wait(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  ring(): void {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}
