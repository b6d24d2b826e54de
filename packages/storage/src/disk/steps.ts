import type { MaybePromise } from "@millrace/protocol";

/**
 * An async function that yields where it would await. It runs to its end at once unless a step is a promise,
 * so the same code serves a folder that has a writer thread and one that has none.
 */
export type Steps<Result> = Generator<MaybePromise<unknown>, Result, unknown>;

export function runSteps<Result>(steps: Steps<Result>, first = steps.next()): MaybePromise<Result> {
  let step = first;
  while (!step.done) {
    if (step.value instanceof Promise) {
      return step.value.then(
        (value) => runSteps(steps, steps.next(value)),
        (error) => runSteps(steps, steps.throw(error)),
      );
    }
    step = steps.next(step.value);
  }
  return step.value;
}

/** `yield* resultOf(step)` is `await step`. */
export function* resultOf<Result>(step: MaybePromise<Result>): Steps<Result> {
  return (yield step) as Result;
}

/** Runs tasks one after another. A task starts at once if none is under way. */
export class SerialQueue {
  #last: Promise<void> | undefined;

  get isBusy(): boolean {
    return this.#last !== undefined;
  }

  run<Result>(task: () => MaybePromise<Result>): MaybePromise<Result> {
    const result = this.#last === undefined ? task() : this.#last.then(task);
    if (!(result instanceof Promise)) return result;
    const onEnd = (): void => {
      if (this.#last === last) this.#last = undefined;
    };
    const last = result.then(onEnd, onEnd);
    this.#last = last;
    return result;
  }

  async idle(): Promise<void> {
    while (this.#last !== undefined) await this.#last;
  }
}
