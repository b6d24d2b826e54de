import { join } from "node:path";
import { errorMessage, type Host, Semaphore } from "@millrace/runtime";
import type { Disk, FileSystem, Space } from "../disk/disk.ts";
import { makeFolder, rename, renameIfExists } from "../disk/file-tasks.ts";
import { FolderWriter } from "../disk/folder-writer.ts";
import { guardedFiles } from "../disk/guarded-files.ts";
import type { OpenFiles } from "../disk/open-files.ts";
import { StallDetector } from "../disk/stall-detector.ts";
import { resultOf, type Steps } from "../disk/steps.ts";
import { guardedWriter, type Writer } from "../disk/writer.ts";
import { errnoOf, isExhausted, isOutOfHandles, isOutOfSpace, StorageError, systemError } from "../errors.ts";
import type { MetaProperties } from "../layout/meta-properties.ts";
import { nameStateOf, writeFirstFiles } from "../layout/new-log-folder.ts";
import { type FolderTag, folderName, taggedFolderName } from "../layout/partition-folder.ts";
import type { LogCopy, ParentDir } from "../log/parent-dir.ts";
import { PartitionLog } from "../log/partition-log.ts";
import { LogState } from "../log/state.ts";
import type { Damage, LogId } from "../log.ts";
import { Checkpointer } from "./checkpointer.ts";
import type { FlushTimer } from "./flush-timer.ts";
import { hasRoomToResume } from "./free-space.ts";
import { ReservedSpace } from "./reserved-space.ts";

/** What the folders of one store have in common. */
export interface LogDirContext {
  readonly host: Host;
  readonly disk: Disk;
  readonly pool: OpenFiles;
  readonly flushTimer: FlushTimer;
  onFailed(folder: LogDir): void;
  onFullChanged(): void;
  onStalledChanged(): void;
  onDamaged(log: PartitionLog, damage: Damage): void;
}

/** Node's thread pool has four threads, and cold reads need some of them. */
const CONCURRENT_FLUSHES = 3;
const FULL_WARNING_EVERY_MS = 60_000;

/** One entry of log.dirs, with the logs in it. */
export class LogDir implements ParentDir {
  readonly path: string;
  readonly host: Host;
  readonly disk: Disk;
  readonly pool: OpenFiles;
  readonly folderWriter: FolderWriter;
  /** These two refuse every call once the folder has failed or been released. */
  readonly files: FileSystem;
  readonly writer: Writer;
  readonly flushes = new Semaphore(CONCURRENT_FLUSHES);
  readonly backgroundSyncs = new Semaphore(1);
  /** By folder name. A failed folder keeps them, closed, to say what is offline. */
  readonly logs = new Map<string, PartitionLog>();
  /** The names of logs whose folders are being made, or are getting their names after a move. */
  readonly creating = new Set<string>();
  readonly outgoing = new Map<LogState, LogCopy>();
  /** What recovery found of earlier moves: logs with the moved marker, and future folders. Both are emptied at the start. */
  readonly movedOut: PartitionLog[] = [];
  futures: { readonly topicId: string; readonly partition: number; readonly name: string }[] = [];
  readonly identityMutex = new Semaphore(1);
  readonly checkpointer: Checkpointer;
  readonly reserve: ReservedSpace;
  strays: { readonly id: LogId; readonly name: string }[] = [];
  identity: MetaProperties | undefined;
  lock: { release(): void } | undefined;
  wasClean = false;
  isNew = false;
  failure: string | undefined;
  isCheckpointDue = false;
  readonly #context: LogDirContext;
  readonly #oldFormatDirs = new Set<string>();
  readonly #removals = new Semaphore(1);
  #pendingDeletes: { readonly paths: readonly string[]; dueMs: number }[] = [];
  #nextNameSync: Promise<void> | undefined;
  #isReleased = false;
  /** A stalled disk is not asked again. */
  #lastSpace: Space | undefined;
  /** As the store's listeners were last told. */
  #isFull = false;
  #lastFullMs = -Infinity;
  #warnedOfFullMs = -Infinity;

  constructor(context: LogDirContext, path: string) {
    this.#context = context;
    this.path = path;
    this.host = context.host;
    this.disk = context.disk;
    this.pool = context.pool;
    this.folderWriter = new FolderWriter(context.disk, path);
    this.files = guardedFiles(context.disk, (use) => {
      this.#assertOnline();
      return use();
    });
    this.writer = guardedWriter(this.folderWriter, this.files, () => this.#assertOnline());
    this.reserve = new ReservedSpace(this.writer, path);
    this.checkpointer = new Checkpointer(this.writer, path, this.logs, (write) =>
      this.reserve.withRetry(write, (error) => this.fault(error)),
    );
  }

  get isOnline(): boolean {
    return this.failure === undefined && !this.#isReleased;
  }

  /** From a write that found no room until `checkRoom` finds enough. */
  get isFull(): boolean {
    return this.#isFull || this.reserve.isReleased;
  }

  /** It was full within the last minute, so deletions do not wait. */
  get isShortOfRoom(): boolean {
    return this.isFull || this.host.clock.monotonicMs() - this.#lastFullMs < FULL_WARNING_EVERY_MS;
  }

  get isStalled(): boolean {
    return this.folderWriter.isStalled && this.isOnline;
  }

  startWriterThread(stallTimeoutMs: () => number): void {
    const { clock, logger } = this.host;
    const onChange = (): void => {
      if (!this.folderWriter.isStalled) logger.info(`log.dirs: ${this.path} takes writes again.`);
      else {
        logger.error(
          `log.dirs: a write to ${this.path} has taken over ${stallTimeoutMs()} ms, so its replicas leave their ISRs ` +
            "where enough others remain. They return when the disk does.",
        );
      }
      this.#context.onStalledChanged();
    };
    this.space();
    this.folderWriter.start(new StallDetector(clock, stallTimeoutMs, onChange));
    this.pool.writers.set(this.path, this.writer);
  }

  assertRoom(): void {
    if (this.reserve.isReleased) throw systemError("ENOSPC", this.path);
  }

  /** Rejects with what the disk throws. */
  async checkRoom(): Promise<void> {
    if (this.reserve.isReleased) this.#setFull(true);
    else if (
      this.#isFull &&
      (await this.writer.run(hasRoomToResume, this.path, this.disk.space(this.path)))
    ) {
      this.host.logger.info(`log.dirs: ${this.path} has room again.`);
      this.#setFull(false);
    }
  }

  /** Syncs nothing: the first flush or roll does, and an unsynced folder holds nothing that was promised. */
  *create(id: LogId): Steps<PartitionLog> {
    const state = new LogState(this, id);
    const name = folderName(id);
    const needsMarker = this.checkpointer.listedNames.has(name);
    this.creating.add(name);
    try {
      yield* this.#makeLogFolder(id, needsMarker);
      this.#assertOnline();
    } finally {
      this.creating.delete(name);
    }
    if (needsMarker) {
      this.checkpointer.freshLogs.add(state);
      this.checkpointSoon();
    }
    const log = new PartitionLog(state);
    this.logs.set(name, log);
    return log;
  }

  /** Closes a log and frees its name. Returns the name that its folder now has. */
  *evict(log: PartitionLog, tag: FolderTag): Steps<string> {
    const { id } = log.state;
    log.state.close(tag === "delete" ? "removed" : "set aside");
    const name = yield* this.rename(id, tag);
    this.logs.delete(folderName(id));
    if (tag === "stray") this.strays.push({ id, name });
    this.checkpointSoon();
    return name;
  }

  /** Closes a log and forgets it, but keeps its folder and its checkpoints for the next start. */
  park({ state }: PartitionLog): void {
    state.close("taken offline by a move that failed");
    this.logs.delete(folderName(state.id));
    this.checkpointer.standby.set(folderName(state.id), state);
  }

  /** For a folder that has failed: reports one more closed log as offline. */
  adoptOffline(log: PartitionLog): void {
    this.logs.set(folderName(log), log);
    this.#context.onFailed(this);
  }

  /** Sets aside whatever of ours has the name that a log is about to take. */
  *freeName(id: LogId): Steps<void> {
    const name = folderName(id);
    const nameState = yield* resultOf(this.writer.run(nameStateOf, this.path, name));
    if (typeof nameState === "object") throw this.#nameTaken(name, nameState.cause, nameState.remedy);
    if (nameState === "stray") yield* this.rename(id, "stray");
  }

  /** `from` names a folder that no log uses, and that may be gone already. */
  *rename(id: Omit<LogId, "topicId">, tag: FolderTag, from?: string): Steps<string> {
    const name = taggedFolderName(id, this.host.random.bytes(16).toString("hex"), tag);
    const task = from === undefined ? rename : renameIfExists;
    yield this.writer.run(task, join(this.path, from ?? folderName(id)), join(this.path, name));
    return name;
  }

  /** All who ask in one turn share one sync, so removing a wide topic costs no more than a narrow one. */
  syncNames(): Promise<void> {
    this.#nextNameSync ??= Promise.resolve().then(() => {
      this.#nextNameSync = undefined;
      return this.files.syncFolder(this.path);
    });
    return this.#nextNameSync;
  }

  /** Undefined when the folder is offline. What is left in a full one does not count as usable. */
  space(): Space | undefined {
    try {
      if (!this.isStalled) this.#lastSpace = this.isOnline ? this.disk.space(this.path) : undefined;
      const space = this.#lastSpace;
      return space !== undefined && this.isFull ? { ...space, usableBytes: 0 } : space;
    } catch (error) {
      this.fault(error);
      return undefined;
    }
  }

  fault(error: unknown): StorageError {
    if (error instanceof StorageError) return error;
    if (errnoOf(error) === undefined) throw error;
    if (isExhausted(error)) return this.#exhausted(error);
    if (this.isOnline) {
      this.failure = errorMessage(error);
      this.host.logger.error(`${this.offlineError().message} Repair or replace it, and restart the broker.`);
      for (const log of this.logs.values()) log.state.close("in a folder that failed");
      this.#context.onFailed(this);
    }
    return this.offlineError();
  }

  /** Every read of such messages fails, so each log is named only once. */
  oldFormatFault(dir: string, error: Error): StorageError {
    const fault = new StorageError("old-format", `${dir}: ${error.message}.`);
    if (!this.#oldFormatDirs.has(dir)) this.host.logger.error(fault.message);
    this.#oldFormatDirs.add(dir);
    return fault;
  }

  offlineError(): StorageError {
    const state = this.failure === undefined ? "is closed" : `has failed (${this.failure})`;
    return new StorageError("offline", `log.dirs: ${this.path} ${state}.`);
  }

  /** Runs work that nobody waits for. False when a fault, which has been reported, stopped it. */
  async inBackground(work: () => Promise<unknown>): Promise<boolean> {
    try {
      await work();
      return true;
    } catch (error) {
      if (error instanceof StorageError || errnoOf(error) !== undefined) this.fault(error);
      else this.host.fatal(error);
      return false;
    }
  }

  onDamaged(id: LogId, damage: Damage): void {
    const log = this.logs.get(folderName(id));
    this.host.logger.error(`${join(this.path, folderName(id))} is damaged: ${damage.reason}.`);
    this.host.metrics.counter("millrace_log_damaged_total").add(1);
    this.checkpointSoon();
    if (log !== undefined) this.#context.onDamaged(log, damage);
  }

  flushWithin(id: LogId, delayMs: number): void {
    const log = this.logs.get(folderName(id));
    if (log !== undefined) this.#context.flushTimer.add(log, delayMs);
  }

  checkpointSoon(): void {
    this.isCheckpointDue = true;
  }

  lowerCheckpoints(): Promise<void> {
    return this.checkpointer.lower();
  }

  removeLater(paths: readonly string[], delayMs: number): void {
    const waitMs = this.isShortOfRoom ? 0 : delayMs;
    this.#pendingDeletes.push({ paths, dueMs: this.host.clock.monotonicMs() + waitMs });
    if (waitMs === 0) void this.removeDue();
  }

  /** Removes everything that is due, and takes the reserve back if there is room for it now. */
  removeDue(): Promise<unknown> {
    const nowMs = this.host.clock.monotonicMs();
    const paths = this.#pendingDeletes.filter(({ dueMs }) => dueMs <= nowMs).flatMap((each) => each.paths);
    if (paths.length > 0) this.#pendingDeletes = this.#pendingDeletes.filter(({ dueMs }) => dueMs > nowMs);
    return this.#removals.run(() =>
      this.inBackground(async () => {
        for (const path of paths) await this.files.remove(path);
        await this.reserve.fill(this.logs.size);
      }),
    );
  }

  release(): void {
    this.#isReleased = true;
    for (const log of this.logs.values()) log.state.close("closed");
    this.lock?.release();
    this.lock = undefined;
  }

  #assertOnline(): void {
    if (!this.isOnline) throw this.offlineError();
  }

  *#makeLogFolder(id: LogId, needsMarker: boolean): Steps<void> {
    const dir = join(this.path, folderName(id));
    yield* this.freeName(id);
    yield this.writer.run(makeFolder, dir);
    try {
      yield this.writer.run(writeFirstFiles, dir, id.topicId, needsMarker);
    } catch (error) {
      this.removeLater([join(this.path, yield* this.rename(id, "delete"))], 0);
      throw error;
    }
  }

  #nameTaken(name: string, cause: string, remedy: string): StorageError {
    const message = `log.dirs: ${this.path} cannot hold the replica of ${name}, as ${cause}. ${remedy}.`;
    this.host.logger.error(message);
    return new StorageError("offline", message);
  }

  #setFull(isFull: boolean): void {
    if (isFull === this.#isFull) return;
    this.#isFull = isFull;
    this.#context.onFullChanged();
  }

  #exhausted(error: unknown): StorageError {
    const message = isOutOfHandles(error)
      ? "The broker has run out of file handles. Raise its limit, or lower log.max.open.files."
      : `log.dirs: ${this.path} is full, so its replicas leave their ISRs where enough others remain. ` +
        "They return when there is room: grow the disk, delete data or lower retention.";
    const nowMs = this.host.clock.monotonicMs();
    if (isOutOfSpace(error)) {
      for (const each of this.#pendingDeletes) each.dueMs = 0;
      this.#lastFullMs = nowMs;
      this.#setFull(true);
    }
    if (nowMs - this.#warnedOfFullMs >= FULL_WARNING_EVERY_MS) {
      this.#warnedOfFullMs = nowMs;
      this.host.logger.error(message);
    }
    return new StorageError("full", message, error);
  }
}

/** Rejects with the first fault, which its folder has reported. */
export async function inEachOnline(
  folders: readonly LogDir[],
  work: (folder: LogDir) => Promise<void>,
): Promise<void> {
  const online = folders.filter(({ isOnline }) => isOnline);
  await Promise.all(
    online.map((folder) => work(folder).catch((error) => Promise.reject(folder.fault(error)))),
  );
}
