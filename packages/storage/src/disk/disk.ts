/** An open file. It stays readable after it is renamed or removed. Faults are errors with an errno `code`. */
export interface DiskFile {
  /** The operating system's descriptor, or -1 on a disk that has none. */
  readonly fd: number;
  size(): number;
  /** Writes all of the bytes into the page cache, or throws having written some. */
  write(bytes: Buffer, position: number): void;
  /** Each read returns how many bytes it got, which is fewer than asked only at the end of the file. */
  read(into: Buffer, position: number): Promise<number>;
  readBlocking(into: Buffer, position: number): number;
  /** Fills the buffer if that takes no wait for the device. */
  readCached(into: Buffer, position: number): boolean;
  isCached(position: number, length: number): boolean;
  truncate(size: number): void;
  sync(): Promise<void>;
  close(): void;
}

export interface FileStat {
  readonly size: number;
  readonly modifiedMs: number;
  readonly isFolder: boolean;
}

export interface Space {
  readonly totalBytes: number;
  readonly usableBytes: number;
}

/** `write` creates a missing file, and `replace` also empties one that exists. Both can read too. */
export type OpenMode = "read" | "write" | "replace";

export interface FileSystem {
  /** `permissions` are those of a file that it creates. */
  open(path: string, mode: OpenMode, permissions?: number): DiskFile;
  /** Undefined when nothing is there. */
  stat(path: string): FileStat | undefined;
  /** Whether the path itself is a symbolic link. Every other call follows links. */
  isLink(path: string): boolean;
  list(folder: string): string[];
  /** Makes missing parents too. */
  makeFolder(path: string): void;
  /** Within one folder only. */
  rename(from: string, to: string): void;
  /** Removes a small file, if it is there. */
  unlink(path: string): void;
  /** Removes a file of any size or a whole folder, if it is there. */
  remove(path: string): Promise<void>;
  setModified(path: string, modifiedMs: number): void;
  /** Makes the names in a folder durable. */
  syncFolder(path: string): Promise<void>;
}

/** What heavy work is given, wherever it runs. */
export interface JobContext {
  readonly files: FileSystem;
  pause(durationMs: number): Promise<void>;
  monotonicMs(): number;
}

/** Work that may block. Its input and output are plain data, since they cross between threads. */
export interface Job<Input, Output> {
  readonly name: string;
  run(context: JobContext, input: Input): Promise<Output>;
}

/** A short change to files, which blocks. Its arguments are plain data or open files. system/file-tasks.ts lists them all. */
export type FileTask<Args extends unknown[] = never, Result = unknown> = (
  files: FileSystem,
  ...args: Args
) => Result;

export interface FileCall {
  readonly task: FileTask;
  readonly args: readonly unknown[];
}

export type FileOutcome = { readonly result: unknown } | { readonly error: unknown };

/** The threads of one log folder. If its disk hangs, only they wait. */
export interface FolderThreads {
  /** Makes the calls in order on the writer thread. One batch is sent at a time. */
  send(calls: readonly FileCall[]): Promise<FileOutcome[]>;
  /** As the disk's, but an abort never blocks. Later calls and jobs wait for the aborted job instead. */
  run: Disk["run"];
  stop(): Promise<void>;
}

export interface Disk extends FileSystem {
  space(folder: string): Space;
  /** Undefined when another holds the lock. The holder's death releases it. */
  lock(path: string): { release(): void } | undefined;
  /** Makes everything on the folder's volume durable in one step. False where that cannot be done. */
  syncVolume(folder: string): Promise<boolean>;
  /** Whether `syncVolume`, on a folder that is locked, succeeds only if no write has failed since the lock was taken. */
  readonly reportsVolumeErrors: boolean;
  /** Runs a job off the event loop. An abort stops it at any point, as a kill would, and rejects. */
  run<Input, Output>(job: Job<Input, Output>, input: Input, signal?: AbortSignal): Promise<Output>;
  startThreads(folder: string): FolderThreads;
  /** The size of the ring in which appends wait for one folder, where it is not the usual one. */
  readonly appendRingBytes?: number | undefined;
  /** Ends the threads that wait for jobs. The disk can still be used afterwards. */
  stopIdleThreads(): Promise<void>;
}
