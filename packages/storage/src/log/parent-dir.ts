import type { Host, Semaphore } from "@millrace/runtime";
import type { Disk } from "../disk/disk.ts";
import type { FolderWriter } from "../disk/folder-writer.ts";
import type { OpenFiles } from "../disk/open-files.ts";
import type { StorageError } from "../errors.ts";
import type { Damage, LogId } from "../log.ts";
import type { Segment } from "../segment/segment.ts";

/** Makes files, and then the names in folders, durable. */
export type Syncer = (files: readonly string[], folders: readonly string[]) => Promise<void>;

/** The copy of a log that a move is making in another entry of log.dirs. */
export interface LogCopy {
  /** The log has just been cut back, and these were its segments. */
  onCutBack(before: readonly Segment[]): void;
}

/** What a log needs from the entry of log.dirs that holds it. `LogDir` implements it. */
export interface ParentDir {
  readonly path: string;
  readonly host: Host;
  readonly disk: Disk;
  readonly pool: OpenFiles;
  readonly folderWriter: FolderWriter;
  /** For syncs that an acknowledgement waits for. */
  readonly flushes: Semaphore;
  /** For syncs that nobody waits for. */
  readonly backgroundSyncs: Semaphore;
  /** By their state, the logs that are being moved away. */
  readonly outgoing: ReadonlyMap<object, LogCopy>;

  /** Turns a disk's error into a StorageError, and fails the folder if need be. Throws any other error. */
  fault(error: unknown): StorageError;
  oldFormatFault(dir: string, error: Error): StorageError;
  /** Throws ENOSPC while the remaining space is reserved for checkpoints. */
  assertRoom(): void;
  onDamaged(id: LogId, damage: Damage): void;
  /** Asks for a flush of the log within this time. */
  flushWithin(id: LogId, delayMs: number): void;
  checkpointSoon(): void;
  /** Resolves once no checkpoint on disk is ahead of the logs. */
  lowerCheckpoints(): Promise<void>;
  removeLater(paths: readonly string[], delayMs: number): void;
}
