import { invariant } from "@millrace/runtime";
import type {
  Disk,
  DiskFile,
  FileCall,
  FileOutcome,
  FileStat,
  FolderThreads,
  Job,
  JobContext,
  OpenMode,
  Space,
} from "../disk/disk.ts";
import { systemError } from "../errors.ts";
import { indexOfTask } from "../system/file-tasks.ts";
import { isWithin, MemoryDevice, pathParts } from "./memory-device.ts";
import { MemoryFile } from "./memory-file.ts";
import { MemoryFolder } from "./memory-folder.ts";

const SHOWN_CAPACITY_BYTES = 2 ** 40;

/** A deterministic disk that outlives the processes that mount it. */
export class MemoryDisk extends MemoryDevice {
  /** One process's view. After a kill or a crash its calls fail with EIO and its promises never settle. */
  mount(): Disk {
    return new Mount(this);
  }
}

class Mount implements Disk {
  readonly #disk: MemoryDevice;
  readonly #incarnation: number;
  /** Set for a job, which dies alone when it is aborted. */
  readonly #signal: AbortSignal | undefined;
  /** The folders that have a writer thread, which the event loop must not change itself. */
  readonly #threadFolders = new Set<string>();
  #isOffLoop = false;

  constructor(disk: MemoryDevice, signal?: AbortSignal) {
    this.#disk = disk;
    this.#incarnation = disk.incarnation;
    this.#signal = signal;
  }

  get appendRingBytes(): number | undefined {
    return this.#disk.appendRingBytes;
  }

  open(path: string, mode: OpenMode): DiskFile {
    const [folder, name] = this.#parent(path);
    if (mode !== "read" && !folder.entries.has(name)) {
      this.#change("create", path);
      folder.change([name, new MemoryFile()]);
    }
    const file = this.#disk.file(path);
    const handle = this.#handle(file, path);
    if (mode === "replace") handle.truncate(0);
    return handle;
  }

  stat(path: string): FileStat | undefined {
    this.#check(path);
    const entry = this.#disk.find(pathParts(path));
    if (entry instanceof MemoryFile)
      return { size: entry.size, modifiedMs: entry.modifiedMs, isFolder: false };
    return entry && { size: 0, modifiedMs: 0, isFolder: true };
  }

  isLink(path: string): boolean {
    this.#check(path);
    return false;
  }

  list(folder: string): string[] {
    return [...this.#folder(pathParts(folder), folder).entries.keys()].sort();
  }

  makeFolder(path: string): void {
    this.#change("makeFolder", path);
    const parts = pathParts(path);
    for (const [depth, name] of parts.entries()) {
      const parent = this.#folder(parts.slice(0, depth), path);
      if (!parent.entries.has(this.#disk.nameIn(parent, name))) parent.change([name, new MemoryFolder()]);
    }
  }

  rename(from: string, to: string): void {
    this.#change("rename", from);
    const [folder, oldName] = this.#parent(from);
    const [target, newName] = this.#parent(to);
    const entry = folder.entries.get(oldName);
    if (entry === undefined) throw systemError("ENOENT", from);
    if (target !== folder) throw systemError("EXDEV", to);
    folder.change([oldName, undefined], [newName, entry]);
  }

  unlink(path: string): void {
    if (this.stat(path) === undefined) return;
    this.#change("unlink", path);
    const [folder, name] = this.#parent(path);
    folder.change([name, undefined]);
  }

  remove(path: string): Promise<void> {
    return this.#later(path, () => this.unlink(path));
  }

  setModified(path: string, modifiedMs: number): void {
    this.#change("setModified", path);
    this.#disk.file(path).modifiedMs = modifiedMs;
  }

  async syncFolder(path: string): Promise<void> {
    const folder = this.#folder(pathParts(path), path);
    const upTo = folder.changeCount;
    return this.#later(path, () => {
      this.#change("syncFolder", path);
      folder.sync(upTo);
    });
  }

  readonly reportsVolumeErrors = true;

  syncVolume(path: string): Promise<boolean> {
    return this.#later(path, () => {
      this.#change("syncVolume", path);
      for (const [name, entry] of this.#disk.root.walk(""))
        if (entry instanceof MemoryFile && entry.takeWriteError()) throw systemError("EIO", name);
      this.#disk.root.sync();
      for (const [, entry] of this.#disk.root.walk("")) entry.sync();
      return true;
    });
  }

  space(folder: string): Space {
    this.#check(folder);
    const totalBytes = Math.min(this.#disk.capacityBytes, SHOWN_CAPACITY_BYTES);
    return { totalBytes, usableBytes: Math.max(totalBytes - this.#disk.usedBytes, 0) };
  }

  lock(path: string): { release(): void } | undefined {
    this.open(path, "write");
    const file = this.#disk.file(path);
    const { locks } = this.#disk;
    if (locks.has(file)) return undefined;
    locks.add(file);
    return { release: () => void (this.#isAlive && locks.delete(file)) };
  }

  run<Input, Output>(job: Job<Input, Output>, input: Input, signal?: AbortSignal): Promise<Output> {
    const files = new Mount(this.#disk, signal);
    const context: JobContext = {
      files,
      pause: (durationMs) => files.#later("", () => {}, durationMs),
      monotonicMs: () => this.#disk.clock.monotonicMs(),
    };
    return new Promise((resolve, reject) => {
      const abort = (): void => reject(signal?.reason);
      signal?.throwIfAborted();
      signal?.addEventListener("abort", abort);
      void this.#later("", () => job.run(context, input))
        .then(
          (output) => this.#isAlive && resolve(output),
          (error) => this.#isAlive && reject(error),
        )
        .finally(() => signal?.removeEventListener("abort", abort));
    });
  }

  startThreads(folder: string): FolderThreads {
    this.#threadFolders.add(folder);
    const runCall = ({ task, args }: FileCall): FileOutcome => {
      try {
        return { result: Reflect.apply(task, undefined, [this, ...args]) };
      } catch (error) {
        return { error };
      }
    };
    return {
      send: async (calls) => {
        for (const { task } of calls) indexOfTask(task);
        const outcomes = await this.#later(folder, () => calls.map(runCall));
        // The files have changed a while before the event loop hears of it.
        return this.#later("", () => outcomes, this.#disk.latencyMs() / 4);
      },
      run: (job, input, signal) => this.run(job, input, signal),
      stop: async () => void this.#threadFolders.delete(folder),
    };
  }

  stopIdleThreads(): Promise<void> {
    return Promise.resolve();
  }

  #handle(file: MemoryFile, path: string): DiskFile {
    let isOpen = true;
    const close = file.open(() => this.#isAlive);
    const check = (): void => {
      if (!isOpen) throw new Error(`${path} was used after it was closed.`);
      this.#check(path);
    };
    const read = (into: Buffer, position: number): number => {
      check();
      return position < file.size ? file.contents.copy(into, 0, position) : 0;
    };
    return {
      fd: -1,
      size: () => file.size,
      write: (bytes, position) => {
        check();
        this.#write(file, path, bytes, position);
      },
      read: (into, position) => this.#later(path, () => read(into, position)),
      readBlocking: read,
      readCached: (into, position) => this.#disk.isWarm && read(into, position) === into.length,
      isCached: () => this.#disk.isWarm,
      truncate: (size) => {
        check();
        this.#change("truncate", path);
        file.resize(size);
      },
      sync: () => {
        const upTo = file.size;
        return this.#later(path, () => {
          check();
          this.#change("sync", path);
          if (file.takeWriteError()) throw systemError("EIO", path);
          file.sync(upTo);
        });
      },
      close: () => {
        isOpen = false;
        close();
      },
    };
  }

  #write(file: MemoryFile, path: string, bytes: Buffer, position: number): void {
    this.#change("write", path);
    const { capacityBytes } = this.#disk;
    const room = Number.isFinite(capacityBytes)
      ? Math.max(capacityBytes - this.#disk.usedBytes, 0)
      : Infinity;
    const fitting = Math.max(Math.min(bytes.length, file.size + room - position), 0);
    file.write(bytes.subarray(0, fitting), position);
    file.modifiedMs = this.#disk.clock.nowMs();
    if (fitting < bytes.length) throw systemError("ENOSPC", path);
  }

  get #isAlive(): boolean {
    return this.#incarnation === this.#disk.incarnation && this.#signal?.aborted !== true;
  }

  #check(path: string): void {
    if (!this.#isAlive || this.#disk.hasFailed(path)) throw systemError("EIO", path);
  }

  #change(operation: string, path: string): void {
    this.#check(path);
    for (const folder of this.#isOffLoop ? [] : this.#threadFolders)
      invariant(!isWithin(path, folder), `only the writer thread changes ${path} (${operation})`);
    this.#disk.beforeChange?.(operation, path);
    this.#check(path);
  }

  #folder(parts: readonly string[], path: string): MemoryFolder {
    this.#check(path);
    const entry = this.#disk.find(parts);
    if (entry instanceof MemoryFolder) return entry;
    throw systemError(entry === undefined ? "ENOENT" : "ENOTDIR", path);
  }

  #parent(path: string): [MemoryFolder, string] {
    const parts = pathParts(path);
    const folder = this.#folder(parts.slice(0, -1), path);
    return [folder, this.#disk.nameIn(folder, parts.at(-1) ?? "")];
  }

  /** Work off the event loop. It waits while the folder of `path` hangs. */
  #later<Result>(
    path: string,
    action: () => Result | Promise<Result>,
    delayMs = this.#disk.latencyMs() + this.#disk.slowdownMs,
  ): Promise<Result> {
    return new Promise((resolve, reject) => {
      const act = (): void => {
        this.#isOffLoop = true;
        try {
          if (this.#isAlive) resolve(action());
        } catch (error) {
          if (this.#isAlive) reject(error);
        } finally {
          this.#isOffLoop = false;
        }
      };
      this.#disk.clock.after(delayMs, () => this.#disk.whenNotHung(path, act));
    });
  }
}
