import type { Worker } from "node:worker_threads";
import { startWorker } from "@millrace/runtime";
import type { Offload } from "./produce-validator.ts";
import type { ValidationResult } from "./rules.ts";
import { asBuffer, transferableCopy, type WorkerReply } from "./transfer.ts";
import type { ValidationJob } from "./validate-batch.ts";

const IDLE_MS = 30_000;

/** Validates in a thread that starts with the first job. It ends when idle or after a large job, to free memory. */
export class WorkerOffload implements Offload {
  #worker: Worker | undefined;
  #running: { resolve(reply: WorkerReply): void; reject(error: unknown): void } | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  async run(job: ValidationJob): Promise<ValidationResult> {
    clearTimeout(this.#idleTimer);
    this.#worker ??= this.#start();
    const worker = this.#worker;
    const records = transferableCopy(job.records);
    const { result, shouldExit } = await new Promise<WorkerReply>((resolve, reject) => {
      this.#running = { resolve, reject };
      worker.postMessage({ ...job, records }, [records.buffer]);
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
