import { setTimeout as delay } from "node:timers/promises";
import { onAbort } from "@millrace/runtime/concurrency";

/** The longest delay that a timer takes. */
export const MAX_DELAY_MS = 2 ** 31 - 1;

export async function sleep(delayMs: number, signal: AbortSignal): Promise<void> {
  await delay(delayMs, undefined, { signal }).catch(() => signal.throwIfAborted());
}

/** An AbortController that also aborts with any of the signals, until it is released. */
export class LinkedController extends AbortController {
  readonly #listeners: (() => void)[];

  constructor(...signals: (AbortSignal | undefined)[]) {
    super();
    this.#listeners = signals.map((signal) => onAbort(signal, () => this.abort(signal?.reason)));
  }

  release(): void {
    for (const stopListening of this.#listeners) stopListening();
  }
}
