import { Semaphore } from "@millrace/runtime";
import { PART_BYTES } from "./object-store.ts";

export const MAX_PARTS_IN_MEMORY = 4;

export interface PartBuffer {
  readonly bytes: Buffer;
  /** Keeps it from being used again, because a request that was given up may still read it. */
  discard(): void;
}

/** Bounds the memory of all of a store's uploads. Buffers are reused while uploads run, and let go when none does. */
export class PartBuffers {
  readonly #semaphore = new Semaphore(MAX_PARTS_IN_MEMORY);
  readonly #free: Buffer[] = [];
  #users = 0;

  async use<Result>(
    size: number,
    signal: AbortSignal,
    work: (part: PartBuffer) => Promise<Result>,
  ): Promise<Result> {
    this.#users++;
    try {
      return await this.#semaphore.run(async () => {
        signal.throwIfAborted();
        let isReusable = size === PART_BYTES;
        const bytes = (isReusable ? this.#free.pop() : undefined) ?? Buffer.allocUnsafeSlow(size);
        const discard = (): void => {
          isReusable = false;
        };
        const result = await work({ bytes, discard });
        if (isReusable) this.#free.push(bytes);
        return result;
      });
    } finally {
      if (--this.#users === 0) this.#free.length = 0;
    }
  }
}
