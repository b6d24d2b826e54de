import { dirname } from "node:path";
import type { MaybePromise } from "@millrace/protocol";
import { StorageError } from "../errors.ts";
import type { DiskFile, FileSystem } from "./disk.ts";
import { appendAt, createIfMissing } from "./file-tasks.ts";
import type { Writer } from "./writer.ts";

type FaultListener = (path: string, error: unknown) => void;

/**
 * Bounds how many files are open. The system may forget a failed write once its file is closed, so a file
 * with unsynced writes is synced first, in the background. Those files and pinned ones can pass the bound.
 */
export class OpenFiles {
  readonly files: FileSystem;
  /** By log folder, the writers that have a thread. */
  readonly writers = new Map<string, Writer>();
  readonly #limit: number;
  /** Each open file is in one of these three, the longest there first. */
  readonly #synced = new Set<LazyFile>();
  readonly #unsynced = new Set<LazyFile>();
  readonly #syncQueue = new Set<LazyFile>();
  readonly #faultListeners: FaultListener[] = [];
  #isSyncing = false;

  constructor(files: FileSystem, limit: number) {
    this.files = files;
    this.#limit = limit;
  }

  get count(): number {
    return this.#synced.size + this.#unsynced.size + this.#syncQueue.size;
  }

  get openFiles(): ReadonlySet<LazyFile> {
    return new Set([...this.#synced, ...this.#unsynced, ...this.#syncQueue]);
  }

  /** Tells of a sync, a close or an unawaited write that failed. Without a listener, the pool syncs nothing by itself. */
  onFault(listener: FaultListener): void {
    this.#faultListeners.push(listener);
  }

  report({ path }: LazyFile, error: unknown): void {
    for (const listener of this.#faultListeners) listener(path, error);
  }

  admit(file: LazyFile): void {
    this.#shrinkTo(this.#limit - 1);
    this.#synced.add(file);
  }

  forget(file: LazyFile): void {
    this.#synced.delete(file);
    this.#unsynced.delete(file);
    this.#syncQueue.delete(file);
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
    this.#syncQueue.add(file);
    if (!this.#isSyncing) void this.#syncQueued();
  }

  /** Uses second-chance eviction, so that using an open file only has to set a flag. */
  #shrinkTo(count: number): void {
    const isOver = (): boolean => this.count - this.#syncQueue.size > count;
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

  /** One at a time, which leaves Node's other threads to reads and to syncs that somebody waits for. */
  async #syncQueued(): Promise<void> {
    this.#isSyncing = true;
    // The caller may be about to use another file, which must not close under it.
    await Promise.resolve();
    for (const file of this.#syncQueue) {
      await file.syncIfNeeded().catch((error: unknown) => this.report(file, error));
      if (!this.#syncQueue.delete(file)) continue;
      (file.hasUnsyncedWrites ? this.#unsynced : this.#synced).add(file);
      if (!file.hasUnsyncedWrites) this.#tryClose(file);
      this.#shrinkTo(this.#limit);
    }
    this.#isSyncing = false;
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
  readonly path: string;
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

  constructor(pool: OpenFiles, path: string) {
    this.#pool = pool;
    this.path = path;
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
    const writer = writers.size === 0 ? undefined : writers.get(dirname(dirname(this.path)));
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
    const file = this.pin();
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
