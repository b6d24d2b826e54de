import { join } from "node:path";
import { errorMessage, type Host, Semaphore } from "@millrace/runtime";
import type { Disk, FileSystem, Space } from "../disk/disk.ts";
import { guardedFiles } from "../disk/guarded-files.ts";
import type { OpenFiles } from "../disk/open-files.ts";
import { writeWhole } from "../disk/whole-files.ts";
import { errnoOf, isExhausted, isOutOfHandles, isOutOfSpace, StorageError, systemError } from "../errors.ts";
import { entryKindOf } from "../layout/entry-kind.ts";
import type { MetaProperties } from "../layout/meta-properties.ts";
import {
  encodePartitionMetadata,
  type FolderTag,
  FRESH_MARKER,
  folderName,
  PARTITION_METADATA,
  taggedFolderName,
} from "../layout/partition-folder.ts";
import type { ParentDir } from "../log/parent-dir.ts";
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
  /** Refuses every call once the folder has failed or been released. */
  readonly files: FileSystem;
  readonly flushes = new Semaphore(CONCURRENT_FLUSHES);
  readonly backgroundSyncs = new Semaphore(1);
  /** By folder name. A failed folder keeps them, closed, to say what is offline. */
  readonly logs = new Map<string, PartitionLog>();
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
  readonly #removals = new Semaphore(1);
  #pendingDeletes: { readonly paths: readonly string[]; dueMs: number }[] = [];
  #nextNameSync: Promise<void> | undefined;
  #isReleased = false;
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
    this.files = guardedFiles(context.disk, (use) => {
      if (!this.isOnline) throw this.offlineError();
      return use();
    });
    this.reserve = new ReservedSpace(this.files, path);
    this.checkpointer = new Checkpointer(this.files, path, this.logs, (write) =>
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

  assertRoom(): void {
    if (this.reserve.isReleased) throw systemError("ENOSPC", this.path);
  }

  /** Blocks, and throws what the disk throws. */
  checkRoom(): void {
    if (this.reserve.isReleased) this.#setFull(true);
    else if (this.#isFull && hasRoomToResume(this.files, this.path, this.disk.space(this.path))) {
      this.host.logger.info(`log.dirs: ${this.path} has room again.`);
      this.#setFull(false);
    }
  }

  /** Syncs nothing: the first flush or roll does, and an unsynced folder holds nothing that was promised. */
  create(id: LogId): PartitionLog {
    const state = new LogState(this, id);
    const name = folderName(id);
    this.#freeName(id);
    const needsMarker = this.checkpointer.listedNames.has(name);
    this.files.makeFolder(state.dir);
    try {
      if (needsMarker) this.files.open(join(state.dir, FRESH_MARKER), "write").close();
      writeWhole(this.files, join(state.dir, PARTITION_METADATA), encodePartitionMetadata(id.topicId));
    } catch (error) {
      this.removeLater([join(this.path, this.rename(id, "delete"))], 0);
      throw error;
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
  evict(log: PartitionLog, tag: FolderTag): string {
    const { id } = log.state;
    log.state.close(tag === "delete" ? "removed" : "set aside");
    const name = this.rename(id, tag);
    this.logs.delete(folderName(id));
    if (tag === "stray") this.strays.push({ id, name });
    this.checkpointSoon();
    return name;
  }

  rename(id: Omit<LogId, "topicId">, tag: FolderTag, from = folderName(id)): string {
    const name = taggedFolderName(id, this.host.random.bytes(16).toString("hex"), tag);
    this.files.rename(join(this.path, from), join(this.path, name));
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
      const space = this.isOnline ? this.disk.space(this.path) : undefined;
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
        this.reserve.fill(this.logs.size);
      }),
    );
  }

  release(): void {
    this.#isReleased = true;
    for (const log of this.logs.values()) log.state.close("closed");
    this.lock?.release();
    this.lock = undefined;
  }

  /** Only a folder of our own making gives way to a new log. An empty one is used as it is. */
  #freeName(id: LogId): void {
    const name = folderName(id);
    const dir = join(this.path, name);
    if (!this.files.isLink(dir) && this.files.stat(dir) === undefined) return;
    const names = this.files.list(this.path);
    if (!names.includes(name)) {
      const holder = names.find((each) => each.toLowerCase() === name.toLowerCase());
      throw this.#nameTaken(name, `its file system ignores case, and it holds ${holder}`, "Rename the topic");
    }
    const { kind } = entryKindOf(this.files, dir);
    if (kind === "foreign" || kind === "unreadable")
      throw this.#nameTaken(name, `${dir} is not a replica`, "Move that away, and restart the broker");
    if (kind !== "empty") this.rename(id, "stray");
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
