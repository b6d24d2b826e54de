import type { Worker } from "node:worker_threads";
import { startWorker } from "@millrace/runtime";
import type { FileCall, FileOutcome, FolderThreads, Job } from "../disk/disk.ts";
import { systemError } from "../errors.ts";
import { indexOfTask } from "./file-tasks.ts";
import { JobThreads } from "./job-threads.ts";

/** The index of a task, and its arguments. An open file arrives as an object with only its `fd`. */
export type WriterRequest = readonly (readonly [number, readonly unknown[]])[];
/** An error keeps only its message and stack between threads. */
export type WriterReply = ({ result: unknown } | { error: Error; code: string | undefined })[];

const YOUNG_HEAP_MB = 1;

/** A log folder's writer thread, and its own threads for jobs. */
export class SystemFolderThreads implements FolderThreads {
  readonly #jobs = new JobThreads({ abortBlocks: false });
  readonly #worker: Worker;
  #onReply: ((reply: WriterReply | Error) => void) | undefined;
  #death: Error | undefined;

  constructor() {
    this.#worker = startWorker("writer", import.meta.url, {
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_HEAP_MB },
    });
    this.#worker.on("message", (reply: WriterReply) => this.#onReply?.(reply));
    this.#worker.on("error", (error: Error) => {
      this.#death = systemError("EIO", `its writer thread failed: ${error.message}`);
    });
    this.#worker.on("exit", () => {
      this.#death ??= systemError("EIO", "its writer thread has ended");
      this.#onReply?.(this.#death);
    });
  }

  async send(calls: readonly FileCall[]): Promise<FileOutcome[]> {
    if (this.#jobs.aborting !== undefined) await this.#jobs.aborting;
    const request: WriterRequest = calls.map(({ task, args }) => [indexOfTask(task), args]);
    const reply = await new Promise<WriterReply | Error>((resolve) => {
      this.#onReply = resolve;
      if (this.#death === undefined) this.#worker.postMessage(request);
      else resolve(this.#death);
    });
    if (reply instanceof Error) throw reply;
    return reply.map((each) =>
      "error" in each ? { error: Object.assign(each.error, { code: each.code }) } : each,
    );
  }

  run<Input, Output>(job: Job<Input, Output>, input: Input, signal?: AbortSignal): Promise<Output> {
    return this.#jobs.run(job, input, signal);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#worker.terminate(), this.#jobs.stopIdleThreads()]);
  }
}
