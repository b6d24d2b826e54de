import type { Host } from "@millrace/runtime";
import { type Log, StorageError } from "@millrace/storage";

/** How much of a log counts as written: all of it, unless flush.messages calls for a sync first. */
export function writtenEnd(log: Log): number {
  return log.needsFlush ? log.flushedOffset : log.endOffset;
}

/** Lets a storage fault pass, since the store reports it. Anything else is a broken invariant. */
export function unlessStorageFault(host: Host, error: unknown): void {
  if (!(error instanceof StorageError)) host.fatal(error);
}
