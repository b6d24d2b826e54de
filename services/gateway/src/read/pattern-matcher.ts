import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { type Clock, startWorker, type Timer, unlessAborted } from "@millrace/runtime";
import { GatewayError } from "../messages/errors.ts";

const MAX_MATCH_MS = 5000;
const IDLE_MS = 10_000;

export interface MatchJob {
  readonly pattern: string;
  readonly ignoreCase: boolean;
  readonly texts: readonly string[];
}

/** Matches patterns against large records on a thread, which can be stopped. Jobs run one at a time. */
export class PatternMatcher {
  readonly #clock: Clock;
  #worker: Worker | undefined;
  #last: Promise<unknown> = Promise.resolve();
  #idle: Timer | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Whether any of the texts matches. `field` is where the pattern came from. */
  test(job: MatchJob, field: string, signal: AbortSignal): Promise<boolean> {
    const result = this.#last.then(() => this.#run(job, field, signal));
    this.#last = Promise.allSettled([result]).then(() => undefined);
    return result;
  }

  /** Call it once every job's signal has aborted. */
  async close(): Promise<void> {
    await this.#last;
    await this.#stopWorker();
  }

  async #run(job: MatchJob, field: string, signal: AbortSignal): Promise<boolean> {
    signal.throwIfAborted();
    this.#idle?.cancel();
    let limit: Timer | undefined;
    try {
      const worker = this.#worker ?? (await unlessAborted(this.#startWorker(), signal));
      const overdue = new Promise<never>((_, reject) => {
        const message = `${field}: it took over ${MAX_MATCH_MS} ms on one record. Use a simpler pattern.`;
        limit = this.#clock.after(MAX_MATCH_MS, () =>
          reject(new GatewayError("INVALID_ARGUMENT", message, { field })),
        );
      });
      worker.postMessage(job);
      const [passes] = await unlessAborted(Promise.race([once(worker, "message"), overdue]), signal);
      this.#idle = this.#clock.after(IDLE_MS, () => void this.#stopWorker());
      return passes === true;
    } catch (error) {
      await this.#stopWorker();
      throw error;
    } finally {
      limit?.cancel();
    }
  }

  async #startWorker(): Promise<Worker> {
    const worker = startWorker("match", import.meta.url, { resourceLimits: { maxYoungGenerationSizeMb: 4 } });
    this.#worker = worker;
    await once(worker, "message");
    return worker;
  }

  async #stopWorker(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    this.#idle?.cancel();
    await worker?.terminate();
  }
}
