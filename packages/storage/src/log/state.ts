import { join } from "node:path";
import type { TopicConfig } from "@millrace/metadata";
import type { MaybePromise } from "@millrace/protocol";
import { invariant, Semaphore } from "@millrace/runtime";
import type { FileSystem, FileTask, Job } from "../disk/disk.ts";
import { guardedFiles } from "../disk/guarded-files.ts";
import { SerialQueue } from "../disk/steps.ts";
import type { Writer } from "../disk/writer.ts";
import { BadBatchError, isOldFormat, StorageError } from "../errors.ts";
import { type EpochEntry, LeaderEpochCache } from "../layout/leader-epochs.ts";
import { type CheckpointOffsets, isSameCheckpoint, NO_CHECKPOINT } from "../layout/offset-checkpoints.ts";
import { folderName } from "../layout/partition-folder.ts";
import type { Damage, LogId, RemoteLog } from "../log.ts";
import { ProducerStateManager } from "../producers/producer-state.ts";
import type { LoadedLog, ProducerSnapshot } from "../recovery/load-log.ts";
import { Segment } from "../segment/segment.ts";
import type { ParentDir } from "./parent-dir.ts";
import { RecentBatches } from "./recent-batches.ts";

/** What one log knows. Appending, reading, syncing, truncation and cleaning each work on this. */
export class LogState implements Writer {
  readonly id: LogId;
  /** These two change when the log moves to another entry of log.dirs. */
  parentDir: ParentDir;
  dir: string;
  /** Held by any asynchronous work that changes the log's files. */
  readonly mutex = new Semaphore(1);
  /** Appends and rolls. */
  readonly appends = new SerialQueue();
  readonly recent = new RecentBatches();
  /** Undefined until the broker has learnt it. Nothing is deleted or appended before that. */
  config: TopicConfig | undefined;

  /** Never empty. The last is the active one. */
  segments: Segment[];
  active: Segment;
  epochs = new LeaderEpochCache();
  producers = new ProducerStateManager();
  /** Of the local records. */
  startOffset = 0;
  /** Where it is lower than `startOffset`, the log starts here, and the folder has the marker that says so. */
  remoteStartOffset = Infinity;
  hasTieredMarker = false;
  /** See `Log.tieredOffset`. */
  tieredOffset = 0;
  remote: RemoteLog | undefined;
  highWatermark = 0;
  damage: Damage | undefined;
  /** The same as `damage` while that is only an unsynced tail, which any power cut may take. */
  unsyncedTailDamage: Damage | undefined;
  /** Where the log would start, had its oldest segments not been lost. There is always `damage` with it. */
  lostStartOffset: number | undefined;
  /** What the folder's damage file says. */
  savedDamage: Damage | undefined;

  /** Batches below it are on the device. */
  flushedOffset = 0;
  /** Their indexes, epochs and a snapshot are too. */
  persistedOffset = 0;
  savedEpochs: readonly EpochEntry[] = this.epochs.entries;
  snapshotOffsets: readonly number[] = [];
  /** Recent states of the producers, kept in memory so that a truncation has little to replay. */
  cachedSnapshots: readonly ProducerSnapshot[] = [];
  /** The folder itself and its topic id are on the device. */
  isFolderSynced = false;
  hasUnsyncedNames = true;

  /** Compaction has dealt with everything below it. */
  cleanOffset = 0;
  purgedOffset = 0;
  /** When compaction may next drop a tombstone or a marker. Undefined until the cleaner has checked. */
  nextHorizonMs: number | undefined;
  holdsTombstones = false;
  compactionLimit = Infinity;
  /** No segment that ends above it is deleted. */
  keptOffset = Infinity;
  isBeingCompacted = false;
  /** From the start of a pass until its leftovers are gone. */
  hasCleanerWork = false;
  /** The last pass had no room for all of its keys, so the next is due at once. */
  isPassUnfinished = false;

  /** No checkpoint on disk is above it. */
  checkpointedOffset = 0;
  #lastCheckpoint = NO_CHECKPOINT;
  /** Limits the offsets that are checkpointed while a truncation is under way. */
  checkpointCap = Infinity;
  /** Set while a truncation is under way. It never rejects. */
  truncating: Promise<void> | undefined;
  /** Set while compaction or a move renames files, when a segment's path may name another's file, or none. It never rejects. */
  swapping: Promise<void> | undefined;
  /** Rises whenever a segment is cut, replaced or deleted, so that work begun before can tell. */
  generation = 0;
  #closedReason: string | undefined;
  /** The function that aborts each running job, and whether it is the cleaner's. */
  #jobs: Map<() => void, boolean> | undefined;

  constructor(parentDir: ParentDir, id: LogId) {
    this.id = id;
    this.parentDir = parentDir;
    // A copy in one piece. V8 keeps what `join` gives as a tree of parts, which takes four times the memory.
    this.dir = Buffer.from(join(parentDir.path, folderName(id))).toString();
    this.active = new Segment(parentDir.pool, this.dir, 0);
    this.segments = [this.active];
  }

  /** Refuses every call once the log is closed. Changes to files go through `run`. Not kept, to save memory. */
  get files(): FileSystem {
    return guardedFiles(this.parentDir.disk, (use) => {
      this.assertOpen();
      return use();
    });
  }

  /** Over both tiers. */
  get firstOffset(): number {
    return Math.min(this.remoteStartOffset, this.startOffset);
  }

  /** Where the local records begin, with those that have left the log and are kept. */
  get localKeptOffset(): number {
    return Math.min(this.startOffset, Math.max(this.keptOffset, this.segments[0]?.baseOffset ?? Infinity));
  }

  /** Whether some of its records are only in the object store. */
  get hasRemoteRecords(): boolean {
    return this.remoteStartOffset < this.startOffset;
  }

  get endOffset(): number {
    return this.active.endOffset;
  }

  get lastStableOffset(): number {
    return Math.max(Math.min(this.highWatermark, this.producers.firstUnstableOffset), this.startOffset);
  }

  get sizeBytes(): number {
    return this.segments.reduce((sum, segment) => sum + segment.size, 0);
  }

  /** What a search of the files must wait for. */
  get filesChanging(): Promise<void> | undefined {
    return this.truncating ?? this.swapping;
  }

  get isClosed(): boolean {
    return this.#closedReason !== undefined;
  }

  /** The index of the first segment that ends above the offset, or the number of segments. */
  indexOf(offset: number): number {
    let low = -1;
    let high = this.segments.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.segments[middle]?.endOffset ?? 0) <= offset) low = middle;
      else high = middle;
    }
    return high;
  }

  replaceSegments(segments: Segment[]): void {
    const active = segments.at(-1);
    invariant(active, "a log has a segment");
    const kept = new Set(segments);
    for (const segment of this.segments) if (!kept.has(segment)) segment.retire();
    if (active !== this.active) this.recent.clear();
    this.segments = segments;
    this.active = active;
    this.generation++;
    this.startOffset = Math.min(Math.max(this.startOffset, segments[0]?.baseOffset ?? 0), this.endOffset);
    this.highWatermark = Math.min(Math.max(this.highWatermark, this.startOffset), this.endOffset);
    this.flushedOffset = Math.min(this.flushedOffset, this.endOffset);
  }

  /** Replaces the log's state with what recovery found in the files. */
  install(loaded: LoadedLog): void {
    const { pool } = this.parentDir;
    const segments = loaded.segments.map((state) => Segment.restore(pool, this.dir, state));
    const kept = this.segments.filter(({ baseOffset }) => baseOffset <= (segments.at(-1)?.baseOffset ?? -1));
    for (const file of kept.flatMap((segment) => segment.files)) file.syncBeforeClosing();
    this.replaceSegments(segments.length > 0 ? segments : [new Segment(pool, this.dir, 0)]);
    this.producers = new ProducerStateManager(loaded.producers);
    this.epochs = new LeaderEpochCache(loaded.epochs);
    this.savedEpochs = loaded.areEpochsSaved || loaded.epochs.length === 0 ? loaded.epochs : [];
    this.snapshotOffsets = loaded.snapshotOffsets;
    this.persistedOffset = loaded.snapshotOffsets.findLast((offset) => offset <= loaded.fromOffset) ?? 0;
    this.cachedSnapshots = this.cachedSnapshots.filter((cached) => cached.offset <= this.endOffset);
    this.cleanOffset = loaded.cleanOffset;
    this.hasUnsyncedNames = true;
  }

  /** Goes on in another entry of log.dirs, where a synced copy of its folder has its name. */
  relocate(parentDir: ParentDir): void {
    this.parentDir = parentDir;
    this.dir = join(parentDir.path, folderName(this.id));
    this.replaceSegments(this.segments.map((segment) => segment.copiedTo(parentDir.pool, this.dir)));
    this.flushedOffset = this.endOffset;
    this.isFolderSynced = true;
    this.savedDamage = undefined;
  }

  /** Searches that are under way start again, and wait, as do new flushes. Returns the way to let them go on. */
  pauseReads(): () => void {
    let resume = (): void => {};
    this.generation++;
    this.swapping = new Promise((resolve) => {
      resume = resolve;
    });
    return () => {
      this.swapping = undefined;
      resume();
    };
  }

  /** For a checkpoint that is about to be written. */
  offsetsToCheckpoint(): CheckpointOffsets {
    const capped = (offset: number): number => Math.min(offset, this.checkpointCap);
    const startOffset = capped(this.lostStartOffset ?? this.startOffset);
    // Capping the checkpoints at the start offset, as a full truncation does, thus clears retainedOffset too.
    const hasRecords = capped(Math.max(this.flushedOffset, this.highWatermark)) > startOffset;
    const checkpoint = {
      cleanOffset: capped(this.cleanOffset),
      purgedOffset: this.purgedOffset,
      startOffset: Math.min(startOffset, this.remoteStartOffset),
      retainedOffset: hasRecords ? startOffset : -1,
      recoveryPoint: capped(this.flushedOffset),
      highWatermark: capped(this.highWatermark),
    };
    this.checkpointedOffset = Math.max(
      this.checkpointedOffset,
      checkpoint.cleanOffset,
      checkpoint.recoveryPoint,
      checkpoint.highWatermark,
    );
    // Every log is asked every few seconds, and a new object each time would live long enough to burden the old heap.
    if (!isSameCheckpoint(checkpoint, this.#lastCheckpoint)) this.#lastCheckpoint = checkpoint;
    return this.#lastCheckpoint;
  }

  reportDamage(found: Damage): void {
    const known = this.damage;
    if (known !== undefined && known.kind !== "short" && known.offset <= found.offset) return;
    const isBlocked = known?.kind === "blocked" || this.lostStartOffset !== undefined;
    this.damage = isBlocked ? { ...found, kind: "blocked" } : found;
    this.parentDir.onDamaged(this.id, this.damage);
  }

  /** Converts an error to a StorageError. Any error that is no fault of the disk is thrown. */
  fault(error: unknown): StorageError {
    if (this.#closedReason !== undefined) return this.#closedError();
    if (isOldFormat(error)) return this.parentDir.oldFormatFault(this.dir, error);
    if (!(error instanceof BadBatchError)) return this.parentDir.fault(error);
    this.reportDamage({ kind: "corrupt", offset: error.offset, reason: error.message });
    return new StorageError("damaged", `${this.dir} is damaged: ${error.message}.`);
  }

  /** Runs work that a caller waits for, with its errors turned into StorageErrors. */
  async withStorageErrors<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      this.assertOpen();
      const result = await work();
      this.assertOpen();
      return result;
    } catch (error) {
      throw this.fault(error);
    }
  }

  /** Runs work that nobody waits for. Its faults are reported where they are found. */
  async inBackground(work: () => Promise<unknown>): Promise<void> {
    try {
      await this.withStorageErrors(work);
    } catch (error) {
      if (!(error instanceof StorageError)) this.parentDir.host.fatal(error);
    }
  }

  run<Args extends unknown[], Result>(task: FileTask<Args, Result>, ...args: Args): MaybePromise<Result> {
    this.assertOpen();
    return this.parentDir.folderWriter.run(task, ...args);
  }

  /** Closing the log stops the job. Only the cleaner gives `stop`. */
  async runJob<Input, Output>(job: Job<Input, Output>, input: Input, stop?: AbortSignal): Promise<Output> {
    this.assertOpen();
    const own = new AbortController();
    const abort = (): void => own.abort(new StorageError("offline", `Work on ${this.dir} was stopped.`));
    this.#jobs ??= new Map();
    this.#jobs.set(abort, stop !== undefined);
    stop?.addEventListener("abort", abort);
    try {
      const output = await this.parentDir.folderWriter.runJob(job, input, own.signal);
      this.assertOpen();
      return output;
    } catch (error) {
      throw own.signal.aborted ? own.signal.reason : error;
    } finally {
      this.#jobs.delete(abort);
      stop?.removeEventListener("abort", abort);
    }
  }

  /** A job opens segments by their paths, and would bring back, empty, one that has been deleted. */
  stopCleaning(): void {
    for (const [abort, isCleaning] of this.#jobs ?? []) if (isCleaning) abort();
  }

  assertOpen(): void {
    if (this.#closedReason !== undefined) throw this.#closedError();
  }

  /** `reason` completes "The log was ...". */
  close(reason: string): void {
    this.#closedReason ??= reason;
    for (const abort of this.#jobs?.keys() ?? []) abort();
    for (const segment of this.segments) segment.retire();
  }

  #closedError(): StorageError {
    return new StorageError("offline", `The log in ${this.dir} was ${this.#closedReason}.`);
  }
}
