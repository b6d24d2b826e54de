import pLimit, { type LimitFunction } from "p-limit";

/** Lets tasks wait for some state to change. A waiter checks the state again when it wakes. */
export class ConditionVariable {
  readonly #waiters: (() => void)[] = [];

  wait(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  readonly notifyAll = (): void => {
    for (const wake of this.#waiters.splice(0)) wake();
  };
}

/** Runs tasks in arrival order, at most `permits` at a time. A task never starts before `run` has returned. */
export class Semaphore {
  /** Dropped while no task runs: it takes over a kilobyte, and every log has a semaphore. */
  #limit: LimitFunction | undefined;
  #taskCount = 0;
  readonly #permits: number;
  readonly #maxWaiting: number;

  constructor(permits: number, maxWaiting = Number.POSITIVE_INFINITY) {
    this.#permits = permits;
    this.#maxWaiting = maxWaiting;
  }

  /** Rejects, without running the task, if `maxWaiting` others are queued. */
  run<Result>(task: () => Promise<Result>): Promise<Result> {
    if ((this.#limit?.pendingCount ?? 0) >= this.#maxWaiting)
      return Promise.reject(new Error(`${this.#maxWaiting} others are already waiting`));
    this.#limit ??= pLimit(this.#permits);
    this.#taskCount++;
    return this.#limit(task).finally(() => {
      if (--this.#taskCount === 0) this.#limit = undefined;
    });
  }
}

/** Runs the action when the signal aborts, or at once if it has. Returns a function that removes the listener. */
export function onAbort(signal: AbortSignal | undefined, action: () => void): () => void {
  if (signal?.aborted) action();
  else signal?.addEventListener("abort", action, { once: true });
  return () => signal?.removeEventListener("abort", action);
}

/** Rejects with the signal's reason as soon as it aborts. The work itself goes on. */
export function unlessAborted<Result>(work: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  if (signal === undefined) return work;
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    work.then(resolve, reject).finally(stopListening);
  });
}
