import type { Host } from "@millrace/runtime";
import { type Log, StorageError } from "@millrace/storage";

/** How much of a log counts as written: all of it, unless flush.messages calls for a flush first. */
export function writtenEndOffset(log: Log): number {
  return log.needsFlush ? log.flushedOffset : log.endOffset;
}

/** The log store reports storage errors itself. Any other error is a broken invariant. */
export function fatalUnlessStorageError(host: Host, error: unknown): void {
  if (!(error instanceof StorageError)) host.fatal(error);
}
