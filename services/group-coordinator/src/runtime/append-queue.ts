import type { Clock } from "@millrace/runtime";
import type { PartitionLog } from "./partition-log.ts";

/** One append takes whole batches up to this size, and always at least one. */
const MAX_APPEND_BYTES = 1024 * 1024;

export interface AppendQueueOptions {
  readonly clock: Clock;
  readonly log: PartitionLog;
  readonly endOffset: number;
  /** Once it aborts, nothing more is sent and no action runs. */
  readonly signal: AbortSignal;
  onFailure(error: unknown): void;
}

/** Sends batches to the log in order, one append at a time. Batches that arrive meanwhile go in the next. */
export class AppendQueue {
  readonly #options: AppendQueueOptions;
  readonly #batches: { bytes: Buffer; endOffset: number }[] = [];
  /** In the order of their offsets. */
  readonly #waiters: { offset: number; action: () => void }[] = [];
  #endOffset: number;
  #committedOffset: number;
  #uncommittedBytes = 0;
  #isDraining = false;

  constructor(options: AppendQueueOptions) {
    this.#options = options;
    this.#endOffset = options.endOffset;
    this.#committedOffset = options.endOffset;
  }

  get endOffset(): number {
    return this.#endOffset;
  }

  get committedOffset(): number {
    return this.#committedOffset;
  }

  get uncommittedBytes(): number {
    return this.#uncommittedBytes;
  }

  get hasCommitted(): boolean {
    return this.#committedOffset > this.#options.endOffset;
  }

  push(bytes: Buffer, recordCount: number): void {
    if (this.#options.signal.aborted) return;
    this.#endOffset += recordCount;
    this.#uncommittedBytes += bytes.length;
    this.#batches.push({ bytes, endOffset: this.#endOffset });
    if (this.#isDraining) return;
    this.#isDraining = true;
    this.#options.clock.soon(() => void this.#drain().catch(this.#options.onFailure));
  }

  afterCommit(action: () => void): void {
    if (this.#options.signal.aborted) return;
    if (this.#committedOffset === this.#endOffset) action();
    else this.#waiters.push({ offset: this.#endOffset, action });
  }

  async #drain(): Promise<void> {
    const { log, signal } = this.#options;
    while (this.#batches.length > 0 && !signal.aborted) {
      const { records, endOffset } = this.#takeBatches();
      await log.append(this.#committedOffset, records, signal);
      if (signal.aborted) return;
      this.#committedOffset = endOffset;
      this.#uncommittedBytes -= records.length;
      const ready = this.#waiters.findLastIndex(({ offset }) => offset <= endOffset) + 1;
      for (const { action } of this.#waiters.splice(0, ready)) action();
    }
    this.#isDraining = false;
  }

  #takeBatches(): { records: Buffer; endOffset: number } {
    const taken: Buffer[] = [];
    let size = 0;
    let endOffset = this.#committedOffset;
    for (const batch of this.#batches) {
      if (size > 0 && size + batch.bytes.length > MAX_APPEND_BYTES) break;
      taken.push(batch.bytes);
      size += batch.bytes.length;
      endOffset = batch.endOffset;
    }
    this.#batches.splice(0, taken.length);
    return { records: Buffer.concat(taken, size), endOffset };
  }
}
