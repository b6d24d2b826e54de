import { ErrorCode } from "@millrace/protocol";
import { BatchBuilder, buildEndTxnMarker } from "@millrace/records";
import { type Clock, invariant } from "@millrace/runtime";
import { AppendQueue } from "./append-queue.ts";
import { EpochCheck } from "./epoch-check.ts";
import type { PartitionLog } from "./partition-log.ts";
import { loadLog } from "./replay.ts";
import type { CoordinatorShard, Marker, Producer, RecordFormat, ShardWriter } from "./shard.ts";

/** Beyond either of these, a partition refuses new calls until its log has caught up. */
const MAX_UNCOMMITTED_BYTES = 16 * 1024 * 1024;
const MAX_OPEN_CALLS = 100_000;
/** `append` starts a new batch after this many entries. */
const ENTRIES_PER_BATCH = 1000;

/** One call to a shard. It ends in exactly one reply or refusal. */
export interface Task<Shard> {
  /** Calls `finish` with a function that replies, which runs once all that the call could have seen is committed. */
  run(shard: Shard, finish: (reply: () => void) => void): void;
  refuse(errorCode: ErrorCode): void;
}

export interface ShardRuntimeOptions<Entry, Shard> {
  readonly clock: Clock;
  readonly log: PartitionLog;
  readonly format: RecordFormat<Entry>;
  /** An entry that changes nothing: the tombstone of a key that cannot exist. */
  readonly emptyEntry: Entry;
  maxBatchBytes(): number;
  /** Whether the controller would tell this coordinator of a new owner. */
  isImageCurrent(): boolean;
  createShard(writer: ShardWriter<Entry>): Shard;
  onAppendFailure(error: unknown): void;
}

/** Loads one shard, runs calls on it and writes its records, until an append fails or the epoch changes. */
export class ShardRuntime<Entry, Shard extends CoordinatorShard<Entry>> implements ShardWriter<Entry> {
  readonly shard: Shard;
  readonly #options: ShardRuntimeOptions<Entry, Shard>;
  readonly #stopping = new AbortController();
  readonly #openTasks = new Set<Task<Shard>>();
  readonly #epochCheck: EpochCheck;
  #queue: AppendQueue | undefined;
  /** An empty entry has been appended and cannot have been sent yet, so other reads may share it. */
  #isConfirming = false;

  constructor(options: ShardRuntimeOptions<Entry, Shard>) {
    this.#options = options;
    this.#epochCheck = new EpochCheck({
      clock: options.clock,
      log: options.log,
      signal: this.#stopping.signal,
      committedOffset: () => this.#appends.committedOffset,
      onFailure: options.onAppendFailure,
    });
    this.shard = options.createShard(this);
  }

  get ownerEpoch(): number {
    return this.#options.log.ownerEpoch;
  }

  get maxBatchBytes(): number {
    return this.#options.maxBatchBytes();
  }

  get isLoaded(): boolean {
    return this.#queue !== undefined && !this.hasEnded;
  }

  get hasEnded(): boolean {
    return this.#stopping.signal.aborted;
  }

  get hasCommitted(): boolean {
    return this.#queue?.hasCommitted ?? false;
  }

  async load(): Promise<void> {
    const { clock, log, format, onAppendFailure } = this.#options;
    const { signal } = this.#stopping;
    const endOffset = await loadLog(log, format, this.shard, clock, signal);
    if (signal.aborted) return;
    this.#queue = new AppendQueue({ clock, log, endOffset, signal, onFailure: onAppendFailure });
    this.shard.start();
  }

  /** A call that is open may or may not have taken effect, so its error is one that clients retry. */
  end(): void {
    this.#stopping.abort();
    this.shard.stop();
    for (const task of this.#openTasks) task.refuse(ErrorCode.NOT_COORDINATOR);
    this.#openTasks.clear();
  }

  run(task: Task<Shard>): void {
    if (this.#appends.uncommittedBytes > MAX_UNCOMMITTED_BYTES || this.#openTasks.size >= MAX_OPEN_CALLS) {
      task.refuse(ErrorCode.COORDINATOR_LOAD_IN_PROGRESS);
      return;
    }
    this.#openTasks.add(task);
    task.run(this.shard, (reply) =>
      this.afterCommit(() => {
        this.#openTasks.delete(task);
        reply();
      }),
    );
  }

  tryAppend(entries: readonly Entry[], producer?: Producer): boolean {
    return this.#appendWithin(this.maxBatchBytes, entries, producer);
  }

  append(entries: readonly Entry[]): void {
    if (entries.length <= 1) this.#appendWithin(Number.POSITIVE_INFINITY, entries);
    else if (entries.length > ENTRIES_PER_BATCH || !this.tryAppend(entries)) {
      const half = Math.ceil(entries.length / 2);
      this.append(entries.slice(0, half));
      this.append(entries.slice(half));
    }
  }

  appendMarker(marker: Marker): void {
    const position = { timestamp: this.#options.clock.nowMs(), baseOffset: this.#appends.endOffset };
    this.#appends.push(buildEndTxnMarker({ ...marker, committed: marker.isCommit, ...position }), 1);
    this.shard.applyMarker(marker);
  }

  afterCommit(action: () => void): void {
    this.#appends.afterCommit(action);
  }

  confirmEpoch(onAnswer: (holds: boolean) => void): void {
    if (this.#options.isImageCurrent()) {
      this.#epochCheck.ask(onAnswer);
      return;
    }
    // The leader may be cut off with this coordinator, and as stale. Its followers then commit nothing.
    if (!this.#isConfirming) this.append([this.#options.emptyEntry]);
    this.#isConfirming = true;
    queueMicrotask(() => {
      this.#isConfirming = false;
    });
    this.afterCommit(() => onAnswer(true));
  }

  get #appends(): AppendQueue {
    invariant(this.#queue !== undefined, "a partition is loaded before it is used");
    return this.#queue;
  }

  #appendWithin(maxBytes: number, entries: readonly Entry[], producer?: Producer): boolean {
    if (entries.length === 0) return true;
    const builder = new BatchBuilder({
      baseOffset: this.#appends.endOffset,
      timestamp: this.#options.clock.nowMs(),
      ...(producer && { ...producer, transactional: true, baseSequence: 0 }),
    });
    for (const entry of entries) {
      builder.append(this.#options.format.encode(entry));
      if (builder.size > maxBytes) return false;
    }
    this.#appends.push(builder.build(), entries.length);
    for (const entry of entries) this.shard.apply(entry, producer);
    return true;
  }
}
