import { dirname } from "node:path";
import type { MaybePromise } from "@millrace/protocol";
import { ConditionVariable } from "@millrace/runtime";
import { StorageError } from "../errors.ts";
import type { DiskFile, FileSystem } from "./disk.ts";
import { appendAt, createIfMissing } from "./file-tasks.ts";
import type { Writer } from "./writer.ts";

type FaultListener = (path: string, error: unknown) => void;

/** With more files waiting than this, syncing the whole volume is quicker. */
const MAX_FILES_SYNCED_SINGLY = 256;

/**
 * One log folder's files that wait to be synced and closed. They are synced one at a time, which leaves Node's
 * other threads to reads and to syncs that somebody waits for.
 */
interface SyncQueue {
  readonly files: Set<LazyFile>;
  readonly room: ConditionVariable;
  hasVolumeSyncFailed: boolean;
}

/**
 * Bounds how many files are open. The system may forget a failed write once its file is closed, so a file
 * with unsynced writes is synced first, in the background. Those files and pinned ones can pass the bound,
 * so a writer opens another only through `withRoom`.
 */
export class OpenFiles {
  readonly files: FileSystem;
  /** By log folder, the writers that have a thread. */
  readonly writers = new Map<string, Writer>();
  readonly #limit: number;
  /** Each open file is in one of these three, the longest there first. */
  readonly #synced = new Set<LazyFile>();
  readonly #unsynced = new Set<LazyFile>();
  readonly #queued = new Set<LazyFile>();
  /** By log folder, so that a disk that hangs holds up no other. */
  readonly #syncQueues = new Map<string, SyncQueue>();
  readonly #maxQueued: number;
  readonly #syncVolume: (logDir: string) => Promise<boolean>;
  readonly #faultListeners: FaultListener[] = [];

  /** `syncVolume` may give true only if no write to the folder has failed. */
  constructor(files: FileSystem, limit: number, syncVolume = async (_logDir: string) => false) {
    this.#syncVolume = syncVolume;
    this.#maxQueued = Math.max(limit, 2 * MAX_FILES_SYNCED_SINGLY);
    this.files = files;
    this.#limit = limit;
  }

  get count(): number {
    return this.#synced.size + this.#unsynced.size + this.#queued.size;
  }

  get openFiles(): ReadonlySet<LazyFile> {
    return new Set([...this.#synced, ...this.#unsynced, ...this.#queued]);
  }

  /** Tells of a sync, a close or an unawaited write that failed. Without a listener, the pool syncs nothing by itself. */
  onFault(listener: FaultListener): void {
    this.#faultListeners.push(listener);
  }

  report({ path }: LazyFile, error: unknown): void {
    for (const listener of this.#faultListeners) listener(path, error);
  }

  /** False while too many of the folder's files wait for a sync. */
  hasRoom(logDir: string): boolean {
    return (this.#syncQueues.get(logDir)?.files.size ?? 0) < this.#maxQueued;
  }

  /** Calls `open` once there is room, with no pause in which another could take it. */
  withRoom<Result>(logDir: string, open: () => MaybePromise<Result>): MaybePromise<Result> {
    const queue = this.#syncQueues.get(logDir);
    if (queue === undefined || this.hasRoom(logDir)) return open();
    return queue.room.wait().then(() => this.withRoom(logDir, open));
  }

  admit(file: LazyFile): void {
    this.#shrinkTo(this.#limit - 1);
    this.#synced.add(file);
  }

  forget(file: LazyFile): void {
    this.#synced.delete(file);
    this.#unsynced.delete(file);
    this.#dequeue(file);
  }

  noteWritten(file: LazyFile): void {
    if (this.#synced.delete(file)) this.#unsynced.add(file);
  }

  noteSynced(file: LazyFile): void {
    if (this.#unsynced.delete(file)) this.#synced.add(file);
  }

  /** Syncs the file in the background, if it has unsynced writes, and then closes it unless it is in use. */
  syncAndClose(file: LazyFile): void {
    if (this.#faultListeners.length === 0 || !this.#unsynced.delete(file)) return;
    const { logDir } = file;
    const running = this.#syncQueues.get(logDir);
    const queue = running ?? { files: new Set(), room: new ConditionVariable(), hasVolumeSyncFailed: false };
    this.#syncQueues.set(logDir, queue);
    this.#queued.add(file);
    queue.files.add(file);
    if (running === undefined) void this.#syncQueued(logDir, queue);
  }

  /** Uses second-chance eviction, so that using an open file only has to set a flag. */
  #shrinkTo(count: number): void {
    const isOver = (): boolean => this.count - this.#queued.size > count;
    let stepsLeft = 2 * this.#synced.size;
    for (const candidate of this.#synced) {
      if (!isOver() || stepsLeft-- === 0) break;
      this.#synced.delete(candidate);
      if (!this.#tryClose(candidate)) this.#synced.add(candidate);
    }
    for (const candidate of this.#unsynced) {
      if (!isOver()) break;
      this.syncAndClose(candidate);
    }
  }

  async #syncQueued(logDir: string, queue: SyncQueue): Promise<void> {
    // The caller may be about to use another file, which must not close under it.
    await Promise.resolve();
    for (const file of queue.files) {
      if (queue.files.size > MAX_FILES_SYNCED_SINGLY && file.hasUnsyncedWrites && !queue.hasVolumeSyncFailed)
        await this.#syncAllOf(logDir, queue, file);
      if (file.hasUnsyncedWrites)
        await file.syncIfNeeded().catch((error: unknown) => this.report(file, error));
      if (!this.#dequeue(file)) continue;
      (file.hasUnsyncedWrites ? this.#unsynced : this.#synced).add(file);
      if (!file.hasUnsyncedWrites) this.#tryClose(file);
      this.#shrinkTo(this.#limit);
    }
    this.#syncQueues.delete(logDir);
  }

  async #syncAllOf(logDir: string, queue: SyncQueue, first: LazyFile): Promise<void> {
    const files = [...queue.files, ...[...this.#unsynced].filter((file) => file.logDir === logDir)];
    const syncs = files.map((file) => [file, file.beginSync()] as const);
    const isSynced = await this.#syncVolume(logDir).catch((error: unknown) => this.report(first, error));
    queue.hasVolumeSyncFailed = !isSynced;
    for (const [file, markSynced] of isSynced ? syncs : []) {
      try {
        markSynced();
      } catch (error) {
        this.report(file, error);
      }
    }
  }

  #dequeue(file: LazyFile): boolean {
    if (!this.#queued.delete(file)) return false;
    const queue = this.#syncQueues.get(file.logDir);
    queue?.files.delete(file);
    if (queue !== undefined && queue.files.size < this.#maxQueued) queue.room.notifyAll();
    return true;
  }

  /** A failure belongs to the file that was closed, and not to the one that was being opened. */
  #tryClose(file: LazyFile): boolean {
    try {
      return file.closeIfUnused();
    } catch (error) {
      if (this.#faultListeners.length === 0) throw error;
      this.report(file, error);
      return true;
    }
  }
}

/** A file that is opened when it is used, and may be closed whenever it is synced and not pinned. */
export class LazyFile {
  readonly #stem: string;
  readonly #suffix: string;
  readonly #pool: OpenFiles;
  #file: DiskFile | undefined;
  #pins = 0;
  /** Syncs under way. They keep the file open as a pin does, but need none of its bytes to stay. */
  #syncs = 0;
  #writeCount = 0;
  #syncedWriteCount = 0;
  #wasUsed = false;
  #isRetired = false;
  /** Retired, but its bytes live on under another LazyFile. */
  #awaitsLastSync = false;

  /** A segment's files share one `stem`, which takes less memory than a path for each. */
  constructor(pool: OpenFiles, stem: string, suffix: string) {
    this.#pool = pool;
    this.#stem = stem;
    this.#suffix = suffix;
  }

  get path(): string {
    return this.#stem + this.#suffix;
  }

  get logDir(): string {
    return dirname(dirname(this.#stem));
  }

  get isOpen(): boolean {
    return this.#file !== undefined;
  }

  get isPinned(): boolean {
    return this.#pins > 0;
  }

  get hasUnsyncedWrites(): boolean {
    return this.#writeCount > this.#syncedWriteCount;
  }

  /** For reading. Good until another file is opened. Creates the file if it is missing. */
  use(): DiskFile {
    this.#wasUsed = true;
    if (this.#file !== undefined) return this.#file;
    this.#assertNotRetired();
    this.#file = this.#pool.files.open(this.path, "write");
    this.#pool.admit(this);
    return this.#file;
  }

  /** As `use`, and the file then stays open until it has been synced. */
  useForWriting(): DiskFile {
    const file = this.use();
    if (this.#writeCount++ === this.#syncedWriteCount) this.#pool.noteWritten(this);
    return file;
  }

  /** Writes at the end of the file, through its folder's writer thread if it has one. A failure leaves no bytes. */
  append(bytes: Buffer, position: number): MaybePromise<void> {
    const { files, writers } = this.#pool;
    const writer = writers.size === 0 ? undefined : writers.get(this.logDir);
    if (writer === undefined) return appendAt(files, this.useForWriting(), bytes, position);
    return this.#appendThrough(writer, bytes, position);
  }

  reportFault(error: unknown): void {
    this.#pool.report(this, error);
  }

  /** Good until `unpin`. */
  pin(): DiskFile {
    const file = this.use();
    this.#pins++;
    return file;
  }

  unpin(): void {
    this.#pins--;
    this.#closeIfRetired();
  }

  async whilePinned<Result>(action: (file: DiskFile) => Promise<Result>): Promise<Result> {
    const file = this.pin();
    try {
      return await action(file);
    } finally {
      this.unpin();
    }
  }

  async sync(): Promise<void> {
    const file = this.#file ?? this.use();
    const markSynced = this.beginSync();
    this.#syncs++;
    try {
      await file.sync();
      markSynced();
    } finally {
      this.#syncs--;
      this.#closeIfRetired();
    }
  }

  /** A failed sync is not tried again, since the second would succeed without the lost writes. */
  async syncIfNeeded(): Promise<void> {
    const markSynced = this.beginSync();
    try {
      if (this.hasUnsyncedWrites) await this.sync();
    } finally {
      markSynced();
    }
  }

  /** For a sync by other means. Returns what to call once that has succeeded. */
  beginSync(): () => void {
    const writeCount = this.#writeCount;
    return () => {
      this.#syncedWriteCount = Math.max(this.#syncedWriteCount, writeCount);
      if (this.hasUnsyncedWrites) return;
      this.#pool.noteSynced(this);
      this.#closeIfRetired();
    };
  }

  /** The path may now come to name another file, so it is never opened again. */
  retire(): void {
    this.#isRetired = true;
    this.#closeIfRetired();
  }

  /** Call before `retire` where the file's bytes stay part of the log. */
  syncBeforeClosing(): void {
    this.#awaitsLastSync = true;
    this.#pool.syncAndClose(this);
  }

  /** One with unsynced writes is closed later, once the pool has synced it. */
  closeIfUnused(): boolean {
    const isUnused = this.#pins + this.#syncs === 0 && !this.#wasUsed;
    this.#wasUsed = false;
    if (!isUnused) return false;
    if (this.hasUnsyncedWrites) this.#pool.syncAndClose(this);
    else this.#close();
    return this.#file === undefined;
  }

  async #appendThrough(writer: Writer, bytes: Buffer, position: number): Promise<void> {
    if (this.#file === undefined) {
      this.#assertNotRetired();
      // The open that follows then needs nothing from the device.
      await writer.run(createIfMissing, this.path);
    }
    const file = this.isOpen ? this.pin() : await this.#pool.withRoom(this.logDir, () => this.pin());
    try {
      await writer.run(appendAt, file, bytes, position);
    } finally {
      // Counted only now, since a sync that began earlier does not cover it.
      this.useForWriting();
      this.unpin();
    }
  }

  #assertNotRetired(): void {
    if (this.#isRetired) throw new StorageError("offline", `${this.path} is no longer part of a log.`);
  }

  #closeIfRetired(): void {
    const isHeld = this.#pins + this.#syncs > 0 || (this.#awaitsLastSync && this.hasUnsyncedWrites);
    if (this.#isRetired && !isHeld) this.#close();
  }

  #close(): void {
    const file = this.#file;
    this.#file = undefined;
    this.#pool.forget(this);
    file?.close();
  }
}
