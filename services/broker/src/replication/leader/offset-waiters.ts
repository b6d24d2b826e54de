import { ErrorCode } from "@millrace/protocol";

interface Waiter {
  readonly offset: number;
  readonly done: (errorCode: ErrorCode) => void;
}

/** Callers that wait for a rising offset. Their own deadlines and request limits bound how many there are. */
export class OffsetWaiters {
  /** By offset. Nearly all arrive in that order. */
  #waiters: Waiter[] = [];

  add(offset: number, done: Waiter["done"]): () => void {
    const waiter = { offset, done };
    const index = this.#waiters.findLastIndex((other) => other.offset <= offset) + 1;
    if (index === this.#waiters.length) this.#waiters.push(waiter);
    else this.#waiters.splice(index, 0, waiter);
    return () => {
      const at = this.#waiters.indexOf(waiter);
      if (at !== -1) this.#waiters.splice(at, 1);
    };
  }

  completeUpTo(offset: number): void {
    let count = 0;
    while ((this.#waiters[count]?.offset ?? Number.POSITIVE_INFINITY) <= offset) count++;
    if (count === 0) return;
    for (const { done } of this.#waiters.splice(0, count)) done(ErrorCode.NONE);
  }

  failAll(errorCode: ErrorCode): void {
    const waiters = this.#waiters;
    this.#waiters = [];
    for (const { done } of waiters) done(errorCode);
  }
}
