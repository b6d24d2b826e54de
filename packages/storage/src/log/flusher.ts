import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { rename, unlink } from "../disk/file-tasks.ts";
import { runSteps } from "../disk/steps.ts";
import { syncFile, writeWhole } from "../disk/whole-files.ts";
import { encodeEpochs, LEADER_EPOCH_FILE } from "../layout/leader-epochs.ts";
import { PARTITION_METADATA } from "../layout/partition-folder.ts";
import { encodeInSlices } from "../producers/snapshot.ts";
import type { ProducerSnapshot } from "../recovery/load-log.ts";
import { offsetPath, SNAPSHOT } from "../segment/names.ts";
import type { Syncer } from "./parent-dir.ts";
import type { LogState } from "./state.ts";

/** The replaced snapshots of one log hold at most this many producers, and each counts as 100 more. */
const MAX_REPLACED_PRODUCERS = 100_000;
const PRODUCERS_PER_SNAPSHOT = 100;

export function syncOneByOne(files: FileSystem): Syncer {
  return async (paths, folders) => {
    for (const path of paths) await syncFile(files, path);
    for (const folder of folders) await files.syncFolder(folder);
  };
}

export function snapshotAtEnd(log: LogState): ProducerSnapshot {
  return { offset: log.endOffset, producers: log.producers.freeze() };
}

/** Drops the snapshots that are not wanted, but never the newest. */
export async function pruneSnapshots(log: LogState, isWanted: (offset: number) => boolean): Promise<void> {
  const newest = log.snapshotOffsets.at(-1);
  const kept = new Set(log.snapshotOffsets.filter((offset) => offset === newest || isWanted(offset)));
  for (const offset of log.snapshotOffsets) {
    if (!kept.has(offset)) await log.run(unlink, [offsetPath(log.dir, offset, SNAPSHOT)]);
  }
  log.snapshotOffsets = [...kept];
}

/**
 * Gets a log onto the device. A flush covers the batches, which is all that an acknowledgement needs.
 * Persisting adds the indexes, the epochs and a snapshot, so that recovery can start from there.
 */
export class LogFlusher {
  readonly #log: LogState;
  #running: Promise<void> | undefined;
  #next: Promise<void> | undefined;
  #pendingSnapshot: ProducerSnapshot | undefined;
  /** Of a tiered log, whose local part can start only where there is a snapshot. They are written with the next. */
  #replacedSnapshots: ProducerSnapshot[] = [];
  #isPersistQueued = false;

  constructor(log: LogState) {
    this.#log = log;
  }

  flush(): Promise<void> {
    const log = this.#log;
    const isFlushed = log.flushedOffset >= log.endOffset && log.truncating === undefined && !log.isClosed;
    if (isFlushed) return Promise.resolve();
    this.#next ??= this.#flushAfter(this.#running);
    return this.#next;
  }

  /** For a sync of the whole volume. Returns what to call once that has succeeded. */
  beginVolumeSync(): () => void {
    const log = this.#log;
    const { endOffset, generation } = log;
    return () => {
      log.isFolderSynced = true;
      if (log.generation === generation) log.flushedOffset = Math.max(log.flushedOffset, endOffset);
    };
  }

  syncNames(): Promise<void> {
    return this.#syncFolder(syncOneByOne(this.#log.files), [], true);
  }

  /** Resolves once no flush is touching the files. */
  async idle(): Promise<void> {
    await Promise.allSettled([this.#running]);
  }

  /** Persists in the background. A later snapshot replaces one that is still waiting. */
  persistLater(cached = this.#pendingSnapshot): void {
    const log = this.#log;
    if (cached !== this.#pendingSnapshot) this.#keepReplacedSnapshot();
    this.#pendingSnapshot = cached;
    if (cached === undefined || this.#isPersistQueued) return;
    this.#isPersistQueued = true;
    const persistPending = async (): Promise<void> => {
      this.#isPersistQueued = false;
      const wanted = this.#pendingSnapshot;
      if (wanted !== undefined) await this.#persist(wanted, syncOneByOne(log.files));
      if (wanted === this.#pendingSnapshot) this.#pendingSnapshot = undefined;
    };
    void log.inBackground(() => log.parentDir.backgroundSyncs.run(() => log.mutex.run(persistPending)));
  }

  /** For a truncation, after which the pending snapshot no longer describes the log. */
  cancelPendingPersist(): void {
    this.#pendingSnapshot = undefined;
    this.#replacedSnapshots = [];
  }

  get isPersisted(): boolean {
    const log = this.#log;
    return log.isFolderSynced && (log.persistedOffset === log.endOffset || log.damage?.kind === "blocked");
  }

  persistNow(sync: Syncer): Promise<void> {
    const log = this.#log;
    this.#pendingSnapshot = undefined;
    return log.mutex.run(async () =>
      this.isPersisted ? undefined : this.#persist(snapshotAtEnd(log), sync),
    );
  }

  #keepReplacedSnapshot(): void {
    const replaced = this.#pendingSnapshot;
    if (replaced === undefined || this.#log.config?.remoteStorageEnable !== true) return;
    const kept = [...this.#replacedSnapshots, replaced];
    const weight = kept.reduce(
      (sum, { producers }) => sum + producers.ids.length + PRODUCERS_PER_SNAPSHOT,
      0,
    );
    if (weight <= MAX_REPLACED_PRODUCERS) this.#replacedSnapshots = kept;
  }

  /** All who ask while one flush runs share the next. */
  async #flushAfter(earlier: Promise<void> | undefined): Promise<void> {
    const log = this.#log;
    await Promise.allSettled([earlier]);
    while (log.filesChanging !== undefined) await log.filesChanging;
    this.#running = log.withStorageErrors(() => log.parentDir.flushes.run(() => this.#flushBatches()));
    if (log.isClosed) this.#next = undefined;
    return this.#running;
  }

  async #flushBatches(): Promise<void> {
    const log = this.#log;
    this.#next = undefined;
    const { endOffset, flushedOffset, hasUnsyncedNames } = log;
    if (flushedOffset >= endOffset) return;
    log.hasUnsyncedNames = false;
    try {
      const dirty = log.segments.slice(log.indexOf(flushedOffset));
      const syncing = Promise.all(dirty.map((segment) => segment.file.sync()));
      const holdsAcks = endOffset - flushedOffset >= (log.config?.flushMessages ?? Infinity);
      if (holdsAcks) log.parentDir.folderWriter.watch(syncing);
      await syncing;
      await this.#syncFolder(syncOneByOne(log.files), [], hasUnsyncedNames);
    } catch (error) {
      log.hasUnsyncedNames ||= hasUnsyncedNames;
      throw error;
    }
    log.flushedOffset = Math.max(log.flushedOffset, endOffset);
  }

  async #syncFolder(sync: Syncer, paths: string[], hasUnsyncedNames: boolean): Promise<void> {
    const log = this.#log;
    if (log.isFolderSynced) return sync(paths, hasUnsyncedNames ? [log.dir] : []);
    await sync([...paths, join(log.dir, PARTITION_METADATA)], [log.dir, log.parentDir.path]);
    log.isFolderSynced = true;
  }

  async #persist({ offset, producers }: ProducerSnapshot, sync: Syncer): Promise<void> {
    const log = this.#log;
    log.assertOpen();
    const dirty = log.segments
      .slice(log.indexOf(log.persistedOffset))
      .filter((segment) => segment.baseOffset < offset);
    const paths = new Set(dirty.flatMap((segment) => segment.paths));
    for (const segment of dirty) await runSteps(segment.writeIndexes());
    const files = dirty.flatMap((segment) => segment.files).filter(({ path }) => paths.has(path));
    const syncs = files.map((file) => file.beginSync());
    await this.#syncFolder(sync, [...paths], true);
    for (const markSynced of syncs) markSynced();
    log.flushedOffset = Math.max(log.flushedOffset, offset);
    if (offset === 0) return;

    await this.#saveEpochs(sync);
    const earlier = this.#replacedSnapshots.filter(
      (each) => each.offset < offset && !log.snapshotOffsets.includes(each.offset),
    );
    this.#replacedSnapshots = this.#replacedSnapshots.filter((each) => each.offset > offset);
    const written: string[] = [];
    for (const each of [...earlier, { offset, producers }]) written.push(await this.#writeSnapshot(each));
    await sync(written, [log.dir]);
    const previous = log.persistedOffset;
    log.persistedOffset = offset;
    // The previous one serves until the checkpoint has caught up.
    const baseOffsets = new Set(log.segments.map((segment) => segment.baseOffset));
    await pruneSnapshots(log, (each) => each === previous || each === offset || baseOffsets.has(each));
    log.parentDir.checkpointSoon();
  }

  /** Gives its path. */
  async #writeSnapshot({ offset, producers }: ProducerSnapshot): Promise<string> {
    const log = this.#log;
    const snapshot = await encodeInSlices(producers, log.parentDir.host.clock);
    const path = offsetPath(log.dir, offset, SNAPSHOT);
    log.snapshotOffsets = [...log.snapshotOffsets.filter((each) => each !== offset), offset].sort(
      (a, b) => a - b,
    );
    await log.run(writeWhole, path, snapshot);
    return path;
  }

  async #saveEpochs(sync: Syncer): Promise<void> {
    const log = this.#log;
    const { entries } = log.epochs;
    if (entries === log.savedEpochs) return;
    const path = join(log.dir, LEADER_EPOCH_FILE);
    await log.run(writeWhole, `${path}.tmp`, encodeEpochs(entries));
    await sync([`${path}.tmp`], []);
    await log.run(rename, `${path}.tmp`, path);
    await sync([], [log.dir]);
    log.savedEpochs = entries;
  }
}
