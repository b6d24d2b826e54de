import type { JobContext } from "../disk/disk.ts";

const CHECK_EVERY_BYTES = 256 * 1024;

/** Holds a job to a rate of reading and writing. */
export class Throttle {
  readonly #context: JobContext;
  readonly #bytesPerMs: number;
  #sinceMs: number;
  #bytes = 0;

  constructor(context: JobContext, bytesPerSecond: number) {
    this.#context = context;
    this.#bytesPerMs = bytesPerSecond / 1000;
    this.#sinceMs = context.monotonicMs();
  }

  /** True when it is time to `pause`. */
  count(bytes: number): boolean {
    this.#bytes += bytes;
    return this.#bytes >= CHECK_EVERY_BYTES;
  }

  async pause(): Promise<void> {
    const aheadMs = this.#sinceMs + this.#bytes / this.#bytesPerMs - this.#context.monotonicMs();
    if (aheadMs >= 1) await this.#context.pause(aheadMs);
    this.#sinceMs = this.#context.monotonicMs();
    this.#bytes = 0;
  }
}
