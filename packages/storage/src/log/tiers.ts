/** Joins a log's local segments with the records that are only in the object store. */
import { join } from "node:path";
import type { MaybePromise } from "@millrace/protocol";
import { createIfMissing } from "../disk/file-tasks.ts";
import { syncFile, withFileAsync } from "../disk/whole-files.ts";
import { StorageError } from "../errors.ts";
import { TIERED_MARKER } from "../layout/partition-folder.ts";
import type { LocalTail, ReadRequest, RemoteLog, Slice } from "../log.ts";
import type { AbortEntry } from "../segment/entries.ts";
import { offsetPath, SNAPSHOT } from "../segment/names.ts";
import { abortedBetween, readSlice } from "./reader.ts";
import type { LogState } from "./state.ts";

export function isRemote(log: LogState, offset: number): boolean {
  return offset < log.startOffset && offset >= log.remoteStartOffset;
}

export function remoteOf(log: LogState): RemoteLog {
  if (log.remote !== undefined) return log.remote;
  throw new StorageError(
    "remote",
    `The records of ${log.dir} below offset ${log.startOffset} are in the object store, which only a leader with remote.storage.url reads.`,
  );
}

export function readEitherTier(log: LogState, request: ReadRequest): MaybePromise<Slice> {
  if (isRemote(log, request.offset))
    return remoteOf(log).read({ ...request, below: Math.min(request.below, log.startOffset) });
  const reading = readSlice(log, request);
  if (!(reading instanceof Promise)) return reading;
  // Local retention may take the segment meanwhile, and an empty slice would say that the records are gone.
  return reading.then((slice) =>
    slice.length === 0 && isRemote(log, request.offset) ? readEitherTier(log, request) : slice,
  );
}

/** A transaction that overlaps both tiers is listed twice. */
export function abortedInBothTiers(log: LogState, offset: number, below: number): MaybePromise<AbortEntry[]> {
  const { startOffset } = log;
  const from = Math.max(offset, log.firstOffset);
  if (!isRemote(log, from)) {
    const local = abortedBetween(log, offset, below);
    if (!(local instanceof Promise)) return local;
    return local.then((found) =>
      isRemote(log, Math.max(from, log.firstOffset)) ? abortedInBothTiers(log, offset, below) : found,
    );
  }
  const remote = remoteOf(log).abortEntries(from, Math.min(below, startOffset));
  if (below <= startOffset) return remote;
  return Promise.resolve(remote).then(async (older) => [
    ...older,
    ...(await abortedInBothTiers(log, startOffset, below)),
  ]);
}

/** The log is marked at its first upload, since from then on an operator may remove segments that the store has. */
export function setTieredOffset(log: LogState, offset: number): void {
  const wasKnown = log.tieredOffset > 0;
  log.tieredOffset = log.config?.remoteStorageEnable ? offset : 0;
  if (log.tieredOffset > 0 && !wasKnown && !log.hasTieredMarker)
    void log.inBackground(() => log.mutex.run(() => markTiered(log)));
}

/** The caller holds the log's mutex. It must be durable before any record is left to the object store alone. */
export async function markTiered(log: LogState): Promise<void> {
  if (log.hasTieredMarker) return;
  const path = join(log.dir, TIERED_MARKER);
  await log.run(createIfMissing, path);
  await syncFile(log.files, path);
  await log.files.syncFolder(log.dir);
  log.hasTieredMarker = true;
}

export function describeLocalTail(log: LogState): Promise<LocalTail | undefined> {
  const describe = async (): Promise<LocalTail | undefined> => {
    if (!log.hasRemoteRecords) return undefined;
    const { firstOffset: startOffset, startOffset: localStartOffset } = log;
    const epochs = log.epochs.entries.filter((entry) => entry.startOffset < localStartOffset);
    const path = offsetPath(log.dir, localStartOffset, SNAPSHOT);
    const snapshot = Buffer.alloc(log.files.stat(path)?.size ?? 0);
    if (snapshot.length > 0) await withFileAsync(log.files, path, "read", (file) => file.read(snapshot, 0));
    return { startOffset, localStartOffset, epochs, snapshot };
  };
  return log.withStorageErrors(() => log.mutex.run(describe));
}
