import type { Worker } from "node:worker_threads";
import { startWorker } from "@millrace/runtime";
import type { Offload } from "./produce-validator.ts";
import type { ValidationResult } from "./rules.ts";
import { asBuffer, transferListOf, type WorkerReply } from "./transfer.ts";
import type { ValidationJob } from "./validate-batch.ts";

const IDLE_MS = 30_000;

/** Validates in worker threads. A second one starts only for a job that comes while the first is busy. */
export class WorkerOffload implements Offload {
  readonly threadCount: number;
  readonly #threads: ValidationThread[] = [];
  /** The one that was busy last is used next, so that spare threads stay idle and end. */
  readonly #idle: ValidationThread[] = [];

  constructor(threadCount = 0) {
    this.threadCount = threadCount;
  }

  async run(job: ValidationJob): Promise<ValidationResult> {
    const thread = this.#idle.pop() ?? this.#add();
    try {
      return await thread.run(job);
    } finally {
      this.#idle.push(thread);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#threads.map((thread) => thread.close()));
  }

  #add(): ValidationThread {
    const thread = new ValidationThread();
    this.#threads.push(thread);
    return thread;
  }
}

/** Runs one job at a time. It starts with a job, and ends when idle or after a large job, to free memory. */
class ValidationThread {
  #worker: Worker | undefined;
  #running: { resolve(reply: WorkerReply): void; reject(error: unknown): void } | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  async run(job: ValidationJob): Promise<ValidationResult> {
    clearTimeout(this.#idleTimer);
    this.#worker ??= this.#start();
    const worker = this.#worker;
    const { result, shouldExit } = await new Promise<WorkerReply>((resolve, reject) => {
      this.#running = { resolve, reject };
      worker.postMessage(job, transferListOf(job.records));
    });
    if (shouldExit) await this.close();
    if (this.#worker === worker) this.#idleTimer = setTimeout(() => void this.close(), IDLE_MS).unref();
    return result.ok ? { ...result, batch: asBuffer(result.batch) } : result;
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#detach(worker, new Error("the thread was stopped"));
    await worker?.terminate();
  }

  #start(): Worker {
    const worker = startWorker("validation", import.meta.url, {
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    worker.on("message", (reply: WorkerReply) => {
      if (this.#worker === worker) this.#running?.resolve(reply);
    });
    worker.on("error", (error) => this.#detach(worker, error));
    worker.on("exit", (code) => this.#detach(worker, new Error(`the thread ended with code ${code}`)));
    return worker;
  }

  #detach(worker: Worker | undefined, reason: unknown): void {
    if (this.#worker !== worker) return;
    clearTimeout(this.#idleTimer);
    this.#worker = undefined;
    this.#running?.reject(reason);
    this.#running = undefined;
  }
}
