import { ErrorCode } from "@millrace/protocol";
import { CompressedLoad } from "./compressed-load.ts";
import { type ProduceRules, refuse, type ValidationResult } from "./rules.ts";
import { transferableCopy } from "./transfer.ts";
import { type ValidationJob, validateBatch, validateIfQuick } from "./validate-batch.ts";

/** Where batches are validated off the event loop. */
export interface Offload {
  /** It is given this many jobs at a time. With 0 it is given one, and only those too heavy for the event loop. */
  readonly threadCount: number;
  /** Takes over the job's records, which share their memory with nothing. */
  run(job: ValidationJob): Promise<ValidationResult>;
  close(): Promise<void>;
}

/** Validates on the calling thread, for the simulator and other places that have no threads. */
export const SAME_THREAD: Offload = {
  threadCount: 0,
  run: async (job) => validateBatch(job),
  close: async () => {},
};

/** The threads are behind once a job is this old, or a client has this many waiting. The event loop then does what it can. */
const BEHIND_MS = 20;
const BEHIND_JOBS = 64;

export const MAX_WAITING_PER_CLIENT = 4096;

interface QueuedJob {
  readonly job: ValidationJob;
  readonly resolve: (result: ValidationResult) => void;
}

const NO_RECORDS = Buffer.alloc(0);

function notChecked(reason: string): ValidationResult {
  return refuse(ErrorCode.REQUEST_TIMED_OUT, `The batch was not stored, because ${reason}. Send it again.`);
}

/** Checks produced records: at once where that is quick, and off the event loop if they are heavy or come in bulk. */
export class ProduceValidator {
  readonly #offload: Offload;
  /** Clients are served round-robin, in this map's order. No queue in it is empty. */
  readonly #waiting = new Map<unknown, QueuedJob[]>();
  /** With the client of each. */
  readonly #running = new Map<ValidationJob, unknown>();
  readonly #load = new CompressedLoad();
  #closed = false;

  constructor(offload: Offload = SAME_THREAD) {
    this.#offload = offload;
  }

  /**
   * May change `records` in place. They are free again on return, even of a promise, which
   * never rejects. `client` is any value that tells connections apart.
   */
  check(
    records: Buffer | null,
    rules: ProduceRules,
    apiVersion: number,
    nowMs: number,
    client?: unknown,
  ): ValidationResult | Promise<ValidationResult> {
    const job = { records: records ?? NO_RECORDS, rules, apiVersion, nowMs };
    if (this.#shouldOffload(job, client)) return this.#enqueue(job, client);
    return validateIfQuick(job) ?? this.#enqueue(job, client);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const { resolve } of [...this.#waiting.values()].flat())
      resolve(notChecked("the broker is stopping"));
    this.#waiting.clear();
    await this.#offload.close();
  }

  #shouldOffload({ records, nowMs }: ValidationJob, client: unknown): boolean {
    if (this.#offload.threadCount === 0 || !this.#load.add(records, nowMs)) return false;
    for (const running of this.#running.keys()) if (nowMs - running.nowMs > BEHIND_MS) return false;
    return this.#unfinishedCount(client) < BEHIND_JOBS;
  }

  #unfinishedCount(client: unknown): number {
    let count = this.#waiting.get(client)?.length ?? 0;
    for (const owner of this.#running.values()) if (owner === client) count++;
    return count;
  }

  #enqueue(job: ValidationJob, client: unknown): ValidationResult | Promise<ValidationResult> {
    if (this.#closed) return notChecked("the broker is stopping");
    const queue = this.#waiting.get(client) ?? [];
    if (this.#unfinishedCount(client) >= MAX_WAITING_PER_CLIENT)
      return notChecked("too many large batches are waiting");
    return new Promise((resolve) => {
      queue.push({ job: { ...job, records: transferableCopy(job.records) }, resolve });
      this.#waiting.set(client, queue);
      this.#startJobs();
    });
  }

  #startJobs(): void {
    // A map's iterator also visits what is added meanwhile, so moving a client to the end gives it another turn.
    for (const [client, queue] of this.#waiting) {
      if (this.#running.size >= Math.max(this.#offload.threadCount, 1)) return;
      const queued = queue.shift();
      this.#moveToEnd(client);
      if (queued !== undefined) void this.#run(queued, client);
    }
  }

  async #run({ job, resolve }: QueuedJob, client: unknown): Promise<void> {
    this.#running.set(job, client);
    resolve(await this.#offload.run(job).catch((error) => notChecked(`its check failed (${error})`)));
    this.#running.delete(job);
    this.#moveToEnd(client);
    this.#startJobs();
  }

  #moveToEnd(client: unknown): void {
    const queue = this.#waiting.get(client);
    this.#waiting.delete(client);
    if (queue !== undefined && queue.length > 0) this.#waiting.set(client, queue);
  }
}
