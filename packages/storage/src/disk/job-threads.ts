import { once } from "node:events";
import type { Worker } from "node:worker_threads";
import { startWorker } from "@millrace/runtime";
import { Limiter } from "../limiter.ts";
import type { Job } from "./disk.ts";
import { JobGate } from "./job-gate.ts";

export interface JobRequest {
  readonly name: string;
  readonly input: unknown;
  readonly gate: SharedArrayBuffer;
}

export type JobReply<Output = unknown> =
  { readonly output: Output } | { readonly error: Error; readonly code: string | undefined };

/** Compaction takes at most one, which leaves room for work that a client waits for. */
const MAX_THREADS = 3;
const IDLE_MS = 5_000;
const YOUNG_HEAP_MB = 8;

/** Worker threads that start when there is a job, and end soon after the last, to give their memory back. */
export class JobThreads {
  readonly #limiter = new Limiter(MAX_THREADS);
  readonly #idle = new Map<Worker, NodeJS.Timeout>();

  run<Input, Output>(job: Job<Input, Output>, input: Input, signal?: AbortSignal): Promise<Output> {
    return this.#limiter.run(async () => {
      signal?.throwIfAborted();
      const gate = new JobGate();
      const shut = (): void => gate.shut();
      signal?.addEventListener("abort", shut);
      const reply = await this.#ask<Output>({ name: job.name, input, gate: gate.memory }, signal).finally(
        () => signal?.removeEventListener("abort", shut),
      );
      if ("output" in reply) return reply.output;
      // An error keeps only its message and stack between threads.
      throw Object.assign(reply.error, { code: reply.code });
    });
  }

  async rest(): Promise<void> {
    await Promise.all([...this.#idle.keys()].map((worker) => this.#wake(worker).terminate()));
  }

  async #ask<Output>(request: JobRequest, signal: AbortSignal | undefined): Promise<JobReply<Output>> {
    const worker = this.#take();
    try {
      worker.postMessage(request);
      const [reply] = await once(worker, "message", { signal });
      const timer = setTimeout(() => void this.#wake(worker).terminate(), IDLE_MS);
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
    if (idle !== undefined) return this.#wake(idle);
    return startWorker("storage", import.meta.url, {
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
  }

  #wake(worker: Worker): Worker {
    clearTimeout(this.#idle.get(worker));
    this.#idle.delete(worker);
    worker.ref();
    return worker;
  }
}
