import type { MaybePromise } from "@millrace/protocol";
import { StorageError } from "../errors.ts";
import { AppendBuffer } from "./append-buffer.ts";
import type { Disk, FileSystem, FileTask, FolderThreads, Job } from "./disk.ts";
import { writeAt } from "./file-tasks.ts";
import type { StallDetector } from "./stall-detector.ts";
import type { Writer } from "./writer.ts";

/** Few enough that a busy disk still answers a batch well within the stall timeout. */
const MAX_CALLS_PER_BATCH = 64;

interface QueuedCall {
  readonly task: FileTask;
  readonly args: readonly unknown[];
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Makes every change to one log folder: on the event loop, or, after `start`, on the folder's writer thread. */
export class FolderWriter implements Writer {
  readonly files: FileSystem;
  /** Without a thread, undefined until an append has had to wait for the pool of open files. */
  appendBuffer: AppendBuffer | undefined;
  readonly #disk: Disk;
  readonly #path: string;
  #threads: FolderThreads | undefined;
  #stalls: StallDetector | undefined;
  readonly #unsent: QueuedCall[] = [];
  /** By path, the call of `overwrite` that is among the unsent. */
  readonly #overwrites = new Map<string, { readonly bytes: Buffer; readonly done: MaybePromise<void> }>();
  #isSending = false;
  #isStopped = false;

  constructor(disk: Disk, path: string) {
    this.files = disk;
    this.#disk = disk;
    this.#path = path;
  }

  get isStalled(): boolean {
    return this.#stalls?.isStalled === true;
  }

  get hasThread(): boolean {
    return this.#threads !== undefined;
  }

  start(stalls: StallDetector): void {
    this.#threads = this.#disk.startThreads(this.#path);
    this.#stalls = stalls;
    this.openAppendBuffer();
  }

  openAppendBuffer(): AppendBuffer {
    this.appendBuffer ??= new AppendBuffer(this.#disk.appendRingBytes);
    return this.appendBuffer;
  }

  run<Args extends unknown[], Result>(task: FileTask<Args, Result>, ...args: Args): MaybePromise<Result> {
    const threads = this.#threads;
    if (threads === undefined) return task(this.files, ...args);
    return new Promise<Result>((resolve, reject) => {
      this.#unsent.push({ task, args, resolve, reject });
      if (!this.#isSending) void this.#sendAll(threads);
    });
  }

  /** Writes a small file whose size never changes. New bytes take the place of those that still wait. */
  overwrite(path: string, bytes: Buffer): MaybePromise<void> {
    const waiting = this.#overwrites.get(path);
    if (waiting?.bytes.length === bytes.length) {
      bytes.copy(waiting.bytes);
      return waiting.done;
    }
    const own = Buffer.from(bytes);
    const done = this.run(writeAt, path, own, 0);
    if (done instanceof Promise) this.#overwrites.set(path, { bytes: own, done });
    return done;
  }

  runJob<Input, Output>(job: Job<Input, Output>, input: Input, signal?: AbortSignal): Promise<Output> {
    return (this.#threads ?? this.#disk).run(job, input, signal);
  }

  /** The folder counts as stalled if this work, too, takes too long. */
  watch(work: Promise<unknown>): void {
    this.#stalls?.watch(work);
  }

  /** Waits for the work, but no longer once the folder is stalled. */
  unlessStalled(work: Promise<unknown>): Promise<unknown> {
    return this.#stalls?.unlessStalled(work) ?? work;
  }

  /** Calls that have not been sent fail. It resolves once the thread has ended. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    this.#stalls?.stop();
    await this.#threads?.stop();
  }

  async #sendAll(threads: FolderThreads): Promise<void> {
    this.#isSending = true;
    // The other partitions of a request join the first one's batch.
    await Promise.resolve();
    while (this.#unsent.length > 0 && !this.#isStopped) {
      const calls = this.#unsent.splice(0, MAX_CALLS_PER_BATCH);
      this.#overwrites.clear();
      const sending = threads.send(calls).catch((error: unknown) => calls.map(() => ({ error })));
      this.watch(sending);
      for (const [index, outcome] of (await sending).entries()) {
        if ("error" in outcome) calls[index]?.reject(outcome.error);
        else calls[index]?.resolve(outcome.result);
      }
    }
    for (const { reject } of this.#unsent.splice(0))
      reject(new StorageError("offline", `log.dirs: ${this.#path} is closed.`));
    this.#isSending = false;
  }
}
