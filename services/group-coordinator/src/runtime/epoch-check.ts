import type { Clock } from "@millrace/runtime";
import { LogFault, type PartitionLog } from "./partition-log.ts";

export interface EpochCheckOptions {
  readonly clock: Clock;
  readonly log: PartitionLog;
  /** Once it aborts, nothing more is asked and nobody is answered. */
  readonly signal: AbortSignal;
  /** Where a read finds no records, unless an append has just been committed. */
  committedOffset(): number;
  onFailure(error: unknown): void;
}

/** Asks the leader whether the owner's epoch still holds, one read at a time, shared by all who wait for it. */
export class EpochCheck {
  readonly #options: EpochCheckOptions;
  /** They wait for the next read: the one in flight may have been answered before they asked. */
  readonly #waiters: ((holds: boolean) => void)[] = [];
  #isDraining = false;

  constructor(options: EpochCheckOptions) {
    this.#options = options;
  }

  ask(onAnswer: (holds: boolean) => void): void {
    this.#waiters.push(onAnswer);
    if (this.#isDraining) return;
    this.#isDraining = true;
    this.#options.clock.soon(() => void this.#drain().catch(this.#options.onFailure));
  }

  async #drain(): Promise<void> {
    const { signal } = this.#options;
    while (this.#waiters.length > 0 && !signal.aborted) {
      const waiters = this.#waiters.splice(0);
      const holds = await this.#isReadable();
      if (signal.aborted) return;
      for (const onAnswer of waiters) onAnswer(holds);
    }
    this.#isDraining = false;
  }

  async #isReadable(): Promise<boolean> {
    const { log, signal, committedOffset } = this.#options;
    try {
      await log.read(committedOffset(), signal);
      return true;
    } catch (error) {
      if (error instanceof LogFault) return false;
      throw error;
    }
  }
}
