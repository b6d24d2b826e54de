import type { Worker } from "node:worker_threads";
import { startWorker } from "@millrace/runtime";
import type { Offload } from "./checker.ts";
import type { ProduceJob } from "./judge.ts";
import { asBuffer, ownCopy, type WorkerReply } from "./transfer.ts";
import type { ProduceVerdict } from "./verdict.ts";

const IDLE_MS = 30_000;

/** Judges in a thread that starts with the first job and ends when idle or bloated, which frees all its memory. */
export class WorkerOffload implements Offload {
  #worker: Worker | undefined;
  #running: { resolve(reply: WorkerReply): void; reject(error: unknown): void } | undefined;
  #idleTimer: NodeJS.Timeout | undefined;

  async run(job: ProduceJob): Promise<ProduceVerdict> {
    clearTimeout(this.#idleTimer);
    this.#worker ??= this.#start();
    const worker = this.#worker;
    const records = ownCopy(job.records);
    const { verdict, bloated } = await new Promise<WorkerReply>((resolve, reject) => {
      this.#running = { resolve, reject };
      worker.postMessage({ ...job, records }, [records.buffer]);
    });
    if (bloated) await this.close();
    if (this.#worker === worker) this.#idleTimer = setTimeout(() => void this.close(), IDLE_MS).unref();
    return verdict.ok ? { ...verdict, batch: asBuffer(verdict.batch) } : verdict;
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#forget(worker, new Error("the thread was stopped"));
    await worker?.terminate();
  }

  #start(): Worker {
    const worker = startWorker("produce-check", import.meta.url, {
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    worker.on("message", (reply: WorkerReply) => {
      if (this.#worker === worker) this.#running?.resolve(reply);
    });
    worker.on("error", (error) => this.#forget(worker, error));
    worker.on("exit", (code) => this.#forget(worker, new Error(`the thread ended with code ${code}`)));
    return worker;
  }

  #forget(worker: Worker | undefined, reason: unknown): void {
    if (this.#worker !== worker) return;
    clearTimeout(this.#idleTimer);
    this.#worker = undefined;
    this.#running?.reject(reason);
    this.#running = undefined;
  }
}
