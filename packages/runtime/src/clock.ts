export interface Timer {
  cancel(): void;
}

/** All time comes from here, so that the simulator can run the same code on its own clock. */
export interface Clock {
  /** Milliseconds since 1970. It can jump, so it is for timestamps only. */
  nowMs(): number;
  /** Milliseconds since some fixed moment. It never goes back, so it is for durations. */
  monotonicMs(): number;
  after(delayMs: number, action: () => void): Timer;
  /** Runs once the I/O that is ready now has been handled, so that its work can be batched. */
  soon(action: () => void): void;
}

/** Node fires a longer timer at once. */
const MAX_DELAY_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  nowMs: () => Date.now(),
  monotonicMs: () => performance.now(),
  after(delayMs, action) {
    const timeout = setTimeout(action, Math.min(Math.max(delayMs, 0), MAX_DELAY_MS));
    return { cancel: () => clearTimeout(timeout) };
  },
  soon: (action) => void setImmediate(action),
};

/** Resolves after the delay, or as soon as the signal aborts. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  if (signal?.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const finish = (): void => {
      timer.cancel();
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = clock.after(delayMs, finish);
    signal?.addEventListener("abort", finish);
  });
}

/** Repeats an action. The interval is read again each time, so it can follow a live setting. */
export function every(clock: Clock, intervalMs: () => number, action: () => void): Timer {
  const tick = (): void => {
    timer = clock.after(intervalMs(), tick);
    action();
  };
  let timer = clock.after(intervalMs(), tick);
  return { cancel: () => timer.cancel() };
}
