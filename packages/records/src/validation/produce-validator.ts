import { ErrorCode } from "@millrace/protocol";
import { type ProduceRules, refuse, type ValidationResult } from "./rules.ts";
import { type ValidationJob, validateBatch, validateIfQuick } from "./validate-batch.ts";

/** Where heavy batches are validated. It is given one job at a time. */
export interface Offload {
  run(job: ValidationJob): Promise<ValidationResult>;
  close(): Promise<void>;
}

/** Validates on the calling thread, for the simulator and other places that have no threads. */
export const SAME_THREAD: Offload = { run: async (job) => validateBatch(job), close: async () => {} };

export const MAX_WAITING_PER_CLIENT = 4096;

interface QueuedJob {
  readonly job: ValidationJob;
  readonly resolve: (result: ValidationResult) => void;
}

const NO_RECORDS = Buffer.alloc(0);

function notChecked(reason: string): ValidationResult {
  return refuse(ErrorCode.REQUEST_TIMED_OUT, `The batch was not stored, because ${reason}. Send it again.`);
}

/** Checks produced records: at once where that is quick, and otherwise off the event loop, one at a time. */
export class ProduceValidator {
  readonly #offload: Offload;
  /** Clients are served round-robin, in this map's order. No queue in it is empty. */
  readonly #waiting = new Map<unknown, QueuedJob[]>();
  #draining = false;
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
    return validateIfQuick(job) ?? this.#enqueue(job, client);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const { resolve } of [...this.#waiting.values()].flat())
      resolve(notChecked("the broker is stopping"));
    this.#waiting.clear();
    await this.#offload.close();
  }

  #enqueue(job: ValidationJob, client: unknown): ValidationResult | Promise<ValidationResult> {
    if (this.#closed) return notChecked("the broker is stopping");
    const queue = this.#waiting.get(client) ?? [];
    if (queue.length >= MAX_WAITING_PER_CLIENT) return notChecked("too many large batches are waiting");
    return new Promise((resolve) => {
      queue.push({ job: { ...job, records: Buffer.from(job.records) }, resolve });
      this.#waiting.set(client, queue);
      if (!this.#draining) void this.#drain();
    });
  }

  async #drain(): Promise<void> {
    this.#draining = true;
    // A map's iterator also visits what is added meanwhile, so moving a client to the end gives it another turn.
    for (const [client, queue] of this.#waiting) {
      const queued = queue[0];
      queued?.resolve(
        await this.#offload.run(queued.job).catch((error) => notChecked(`its check failed (${error})`)),
      );
      queue.shift();
      this.#waiting.delete(client);
      if (queue.length > 0 && !this.#closed) this.#waiting.set(client, queue);
    }
    this.#draining = false;
  }
}
