import type { MaybePromise } from "@millrace/protocol";
import { runSteps, SerialQueue, type Steps } from "../disk/steps.ts";
import { folderName } from "../layout/partition-folder.ts";
import type { LogId } from "../log.ts";

/** Runs the creations and removals of logs that share a folder name one after another. */
export class NameChanges {
  /** Only the names with work under way. */
  readonly #queues = new Map<string, SerialQueue>();

  run<Result>(id: LogId, steps: () => Steps<Result>): MaybePromise<Result> {
    const name = folderName(id);
    const queue = this.#queues.get(name) ?? new SerialQueue();
    const result = queue.run(() => runSteps(steps()));
    if (!(result instanceof Promise)) return result;
    this.#queues.set(name, queue);
    const forget = (): void => void (queue.isBusy || this.#queues.delete(name));
    result.then(forget, forget);
    return result;
  }

  async idle(isAwaited: (name: string) => boolean): Promise<void> {
    for (const [name, queue] of this.#queues) if (isAwaited(name)) await queue.idle();
  }
}
