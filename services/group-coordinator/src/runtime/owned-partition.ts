import { ErrorCode, MalformedMessageError } from "@millrace/protocol";
import { CorruptRecordsError } from "@millrace/records";
import type { Host, Timer } from "@millrace/runtime";
import { LogFault, type PartitionLog } from "./partition-log.ts";
import type { CoordinatorShard } from "./shard.ts";
import { ShardRuntime, type ShardRuntimeOptions, type Task } from "./shard-runtime.ts";

/** How long, and how many, calls wait for a load before they are told that it is in progress. */
const MAX_QUEUE_MS = 2000;
const MAX_QUEUED_CALLS = 10_000;
const FIRST_RETRY_MS = 10;
const LONGEST_RETRY_MS = 1000;
const UNREADABLE_RETRY_MS = 30_000;
/** A leader often learns of an epoch a moment after its coordinator does, which is not worth a warning. */
const FAILURES_BEFORE_WARNING = 8;

export interface OwnedPartitionOptions<Entry, Shard>
  extends Pick<
    ShardRuntimeOptions<Entry, Shard>,
    "format" | "emptyEntry" | "maxBatchBytes" | "isImageCurrent" | "createShard"
  > {
  readonly host: Host;
  readonly name: string;
}

/** Keeps one partition loaded for as long as this coordinator owns it. */
export class OwnedPartition<Entry, Shard extends CoordinatorShard<Entry>> {
  readonly #options: OwnedPartitionOptions<Entry, Shard>;
  /** In order of arrival, so that a call never runs after its own retry. */
  readonly #queued = new Map<Task<Shard>, Timer>();
  readonly #uncommittedChanges = new Set<(shard: Shard) => void>();
  #runtime: ShardRuntime<Entry, Shard> | undefined;
  #retryTimer: Timer | undefined;
  /** Since the last new epoch or committed append. */
  #failures = 0;

  constructor(options: OwnedPartitionOptions<Entry, Shard>) {
    this.#options = options;
  }

  get ownerEpoch(): number | undefined {
    return this.#runtime?.ownerEpoch;
  }

  /** Undefined while it loads. */
  get shard(): Shard | undefined {
    return this.#runtime?.isLoaded ? this.#runtime.shard : undefined;
  }

  loadAtEpoch(log: PartitionLog): void {
    this.#failures = 0;
    this.#load(log);
  }

  close(): void {
    this.#stopRuntime();
    for (const task of this.#takeQueued()) task.refuse(ErrorCode.NOT_COORDINATOR);
  }

  submit(task: Task<Shard>): void {
    if (this.#runtime?.isLoaded && this.#queued.size === 0) {
      this.#runtime.run(task);
      return;
    }
    const giveUp = (): void => {
      this.#queued.delete(task);
      task.refuse(ErrorCode.COORDINATOR_LOAD_IN_PROGRESS);
    };
    if (this.#queued.size >= MAX_QUEUED_CALLS) giveUp();
    else this.#queued.set(task, this.#options.host.clock.after(MAX_QUEUE_MS, giveUp));
  }

  /** The change is applied again after each load, so it must be safe to repeat. */
  applyUntilCommitted(change: (shard: Shard) => void): void {
    this.#uncommittedChanges.add(change);
    if (this.#runtime?.isLoaded) this.#applyChange(change, this.#runtime);
  }

  #applyChange(change: (shard: Shard) => void, runtime: ShardRuntime<Entry, Shard>): void {
    change(runtime.shard);
    runtime.afterCommit(() => this.#uncommittedChanges.delete(change));
  }

  #takeQueued(): Task<Shard>[] {
    const tasks = [...this.#queued.keys()];
    for (const timer of this.#queued.values()) timer.cancel();
    this.#queued.clear();
    return tasks;
  }

  #stopRuntime(): void {
    this.#retryTimer?.cancel();
    this.#runtime?.end();
  }

  #load(log: PartitionLog): void {
    const { host } = this.#options;
    this.#stopRuntime();
    const fail = (error: unknown): void => {
      if (!runtime.hasEnded) this.#loadAgain(log, error);
    };
    const runtime = new ShardRuntime({ ...this.#options, clock: host.clock, log, onAppendFailure: fail });
    this.#runtime = runtime;
    const serveQueued = (): void => {
      if (!runtime.isLoaded) return;
      for (const change of this.#uncommittedChanges) this.#applyChange(change, runtime);
      for (const task of this.#takeQueued()) runtime.run(task);
    };
    runtime.load().then(serveQueued, fail).catch(host.fatal);
  }

  #loadAgain(log: PartitionLog, error: unknown): void {
    const { host, name } = this.#options;
    const wasLoaded = this.#runtime?.isLoaded;
    this.#failures = this.#runtime?.hasCommitted ? 1 : this.#failures + 1;
    this.#stopRuntime();

    let delayMs = Math.min(FIRST_RETRY_MS * 2 ** (this.#failures - 1), LONGEST_RETRY_MS);
    if (error instanceof MalformedMessageError || error instanceof CorruptRecordsError) {
      // Serving part of the log would hand out old offsets, and stopping would only move the fault on.
      host.logger.error(`${name} cannot be loaded: ${error.message}`);
      delayMs = UNREADABLE_RETRY_MS;
    } else if (!(error instanceof LogFault)) {
      host.fatal(error);
      return;
    } else if (this.#failures === FAILURES_BEFORE_WARNING) {
      host.logger.warn(`${name} is unavailable, and will be tried every second: ${error.message}`);
    } else if (wasLoaded && this.#failures === 1) {
      host.logger.info(`Loading ${name} again, because an append failed: ${error.message}`);
    }
    this.#retryTimer = host.clock.after(delayMs, () => this.#load(log));
  }
}
