import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { Semaphore, startWorker } from "@millrace/runtime";
import type { Job } from "../disk/disk.ts";
import { JobFence } from "./job-fence.ts";

export interface JobRequest {
  readonly name: string;
  readonly input: unknown;
  readonly fence: SharedArrayBuffer;
}

export type JobReply<Output = unknown> =
  { readonly output: Output } | { readonly error: Error; readonly code: string | undefined };

/** Compaction takes at most one, which leaves room for work that a client waits for. */
const MAX_THREADS = 3;
const IDLE_MS = 5_000;
const YOUNG_HEAP_MB = 8;

/** Worker threads that start when there is a job, and end soon after the last, to give their memory back. */
export class JobThreads {
  readonly #semaphore = new Semaphore(MAX_THREADS);
  readonly #idle = new Map<Worker, NodeJS.Timeout>();
  readonly #abortBlocks: boolean;
  /** Set until the jobs that were aborted in a system call have ended. No other change to their files may start. */
  aborting: Promise<unknown> | undefined;

  /** With `abortBlocks`, an abort waits for the job's system call, and `aborting` is never set. */
  constructor({ abortBlocks } = { abortBlocks: true }) {
    this.#abortBlocks = abortBlocks;
  }

  run<Input, Output>(job: Job<Input, Output>, input: Input, signal?: AbortSignal): Promise<Output> {
    return this.#semaphore.run(async () => {
      if (this.aborting !== undefined) await this.aborting;
      signal?.throwIfAborted();
      const fence = new JobFence();
      const revoke = (): void => {
        if (this.#abortBlocks) fence.revoke();
        else if (fence.revokeWithoutWaiting()) this.#awaitAborted(sending);
      };
      signal?.addEventListener("abort", revoke);
      const sending = this.#send<Output>({ name: job.name, input, fence: fence.memory }, signal);
      const reply = await sending.finally(() => signal?.removeEventListener("abort", revoke));
      if ("output" in reply) return reply.output;
      // An error keeps only its message and stack between threads.
      throw Object.assign(reply.error, { code: reply.code });
    });
  }

  async stopIdleThreads(): Promise<void> {
    await Promise.all([...this.#idle.keys()].map((worker) => this.#removeFromIdle(worker).terminate()));
  }

  #awaitAborted(job: Promise<unknown>): void {
    const aborting = Promise.allSettled([this.aborting, job]).then(() => {
      if (this.aborting === aborting) this.aborting = undefined;
    });
    this.aborting = aborting;
  }

  async #send<Output>(request: JobRequest, signal: AbortSignal | undefined): Promise<JobReply<Output>> {
    const worker = this.#take();
    try {
      worker.postMessage(request);
      const [reply] = await once(worker, "message", { signal });
      const timer = setTimeout(() => void this.#removeFromIdle(worker).terminate(), IDLE_MS);
      this.#idle.set(worker, timer.unref());
      worker.unref();
      return reply;
    } catch (error) {
      await worker.terminate();
      throw error;
    }
  }

  #take(): Worker {
    const [idle] = this.#idle.keys();
    if (idle !== undefined) return this.#removeFromIdle(idle);
    return startWorker("storage", import.meta.url, {
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
  }

  #removeFromIdle(worker: Worker): Worker {
    clearTimeout(this.#idle.get(worker));
    this.#idle.delete(worker);
    worker.ref();
    return worker;
  }
}
