import { OperatingFault, systemErrorCode } from "@millrace/runtime";

/**
 * - `full`: no room, or no file handle. Nothing changed, and the same call may succeed later.
 * - `offline`: the log's folder has failed, or the log was closed or removed.
 * - `damaged`: the bytes on disk are not what was written.
 * - `old-format`: they are intact, and in a message format that must be converted first.
 * - `remote`: the records are only in the object store, which cannot give them.
 */
export type StorageFault = "full" | "offline" | "damaged" | "old-format" | "remote";

/** An operating fault. Clients get KAFKA_STORAGE_ERROR for each kind. */
export class StorageError extends Error {
  override readonly name = "StorageError";
  readonly fault: StorageFault;

  constructor(fault: StorageFault, message: string, cause?: unknown) {
    super(message, { cause });
    this.fault = fault;
  }
}

/** A log folder that this broker must not use. The message says why, and what to do. */
export class LogDirError extends OperatingFault {
  override readonly name = "LogDirError";
}

/** The errno name of an error from the operating system, such as ENOENT. */
export function errnoOf(error: unknown): string | undefined {
  const code = systemErrorCode(error);
  return code !== undefined && /^E[A-Z0-9]+$/.test(code) ? code : undefined;
}

export function isOutOfSpace(error: unknown): boolean {
  const errno = errnoOf(error);
  return errno === "ENOSPC" || errno === "EDQUOT";
}

export function isOutOfHandles(error: unknown): boolean {
  const errno = errnoOf(error);
  return errno === "EMFILE" || errno === "ENFILE";
}

export function isExhausted(error: unknown): boolean {
  return error instanceof StorageError
    ? error.fault === "full"
    : isOutOfSpace(error) || isOutOfHandles(error);
}

/** Runs a write that can be left for later. False means that there was no room for it. */
export function writeIfRoom(write: () => void): boolean {
  try {
    write();
    return true;
  } catch (error) {
    if (isExhausted(error)) return false;
    throw error;
  }
}

export async function writeIfRoomAsync(write: () => unknown): Promise<boolean> {
  try {
    await write();
    return true;
  } catch (error) {
    if (isExhausted(error)) return false;
    throw error;
  }
}

/** Bytes in a segment that cannot be what was written. The log is intact below `offset`. */
export class BadBatchError extends Error {
  readonly offset: number;

  constructor(offset: number, reason: string) {
    super(reason);
    this.offset = offset;
  }
}

const OLD_FORMAT = "OLD_MESSAGE_FORMAT";

/** Not a BadBatchError, so nothing is cut or repaired for it. Its code survives the way from a job's thread. */
export function oldFormatError(): Error {
  const message =
    "it holds messages in the format of Kafka 0.10 or earlier, which are left as they are. " +
    "Stop the broker, and run millrace convert-log on its log folders";
  return Object.assign(new Error(message), { code: OLD_FORMAT });
}

export function isOldFormat(error: unknown): error is Error {
  return systemErrorCode(error) === OLD_FORMAT;
}

export function systemError(code: string, message: string): Error {
  return Object.assign(new Error(`${code}: ${message}`), { code });
}
