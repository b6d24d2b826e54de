import { join } from "node:path";
import { DEFAULT_TOPIC_CONFIG } from "@millrace/metadata";
import { list, unlink } from "../disk/file-tasks.ts";
import type { LazyFile } from "../disk/open-files.ts";
import { runSteps } from "../disk/steps.ts";
import { syncFile, writeWhole } from "../disk/whole-files.ts";
import { writeIfRoomAsync } from "../errors.ts";
import { encodeEpochs, LEADER_EPOCH_FILE, LeaderEpochCache } from "../layout/leader-epochs.ts";
import { DAMAGE_FILE } from "../layout/partition-folder.ts";
import type { LocalTail, RepairOptions } from "../log.ts";
import { ProducerStateManager } from "../producers/producer-state.ts";
import { decodeSnapshot, encodeInSlices } from "../producers/snapshot.ts";
import { cutJob, dropSegment } from "../recovery/cut.ts";
import { type LoadedLog, reloadJob } from "../recovery/load-log.ts";
import type { DamageScan, SalvageReport } from "../salvage-plan.ts";
import { LOG, offsetPath, offsetsIn, SNAPSHOT } from "../segment/names.ts";
import { Segment } from "../segment/segment.ts";
import type { Appender } from "./appender.ts";
import { type LogFlusher, snapshotAtEnd } from "./flusher.ts";
import { salvageLog } from "./salvage.ts";
import type { LogState } from "./state.ts";
import { markTiered } from "./tiers.ts";

/**
 * Takes batches off the end of a log. What is left is worked out by recovery's own code, the checkpoints
 * are lowered, and only then are the files cut, so that a crash at any step leaves a consistent log.
 */
export class Truncation {
  readonly #log: LogState;
  readonly #flusher: LogFlusher;
  readonly #appender: Appender;
  /** Files that slices still hold from before a truncation, which gave the log new ones. */
  #pinned: LazyFile[] = [];

  constructor(log: LogState, flusher: LogFlusher, appender: Appender) {
    this.#log = log;
    this.#flusher = flusher;
    this.#appender = appender;
  }

  to(offset: number, keepAside: boolean): Promise<void> {
    const log = this.#log;
    if (offset >= log.endOffset && log.truncating === undefined && !log.appends.isBusy) {
      log.epochs.dropFrom(log.endOffset);
      return log.withStorageErrors(async () => {});
    }
    return this.#runExclusively(async () => {
      if (offset < (log.segments[0]?.baseOffset ?? 0)) await this.#restartAtOrBelow(offset, keepAside);
      else if (offset < log.endOffset) await this.#cutBelow(offset, { keepAside, trustsEpochs: true });
    });
  }

  fully(startOffset: number, keepAside: boolean): Promise<void> {
    return this.#runExclusively(() => this.#restart(startOffset, keepAside));
  }

  /** The segment comes last, so that a crash leaves either an empty log or one that knows what came before it. */
  toTail({ startOffset, localStartOffset, epochs, snapshot }: LocalTail, keepAside: boolean): Promise<void> {
    const log = this.#log;
    return this.#runExclusively(async () => {
      await this.#dropFiles(keepAside);
      this.#emptyAt(startOffset);
      await markTiered(log);
      const producers = decodeSnapshot(snapshot);
      const files = new Map([[join(log.dir, LEADER_EPOCH_FILE), encodeEpochs(epochs)]]);
      if (producers !== undefined) files.set(offsetPath(log.dir, localStartOffset, SNAPSHOT), snapshot);
      for (const [path, bytes] of files) {
        await log.run(writeWhole, path, bytes);
        await syncFile(log.files, path);
      }
      await this.#flusher.syncNames();
      log.assertOpen();

      this.#emptyAt(localStartOffset);
      log.remoteStartOffset = startOffset;
      log.producers = new ProducerStateManager(producers);
      log.epochs = new LeaderEpochCache(epochs);
      log.savedEpochs = epochs;
      log.snapshotOffsets = producers === undefined ? [] : [localStartOffset];
      await this.#createSegment();
      log.parentDir.checkpointSoon();
    });
  }

  repair({ keepAside, refetchesLostStart = false }: RepairOptions): Promise<void> {
    const log = this.#log;
    return this.#runExclusively(async () => {
      const { damage, lostStartOffset } = log;
      if (damage === undefined) return;
      const isStillThere = damage.kind !== "short" && damage.offset >= (log.segments[0]?.baseOffset ?? 0);
      if (lostStartOffset !== undefined && refetchesLostStart)
        await this.#restartAtOrBelow(lostStartOffset, keepAside);
      else if (isStillThere) await this.#cutBelow(damage.offset, { keepAside, trustsEpochs: false });
      await this.#clearDamage();
    });
  }

  salvage({ plan, generation, options }: DamageScan): Promise<SalvageReport> {
    const log = this.#log;
    const isCurrent = log.generation === generation && log.truncating === undefined;
    return this.#runExclusively(async () => {
      const report = await salvageLog(log, options, isCurrent ? plan : undefined);
      await this.#clearDamage();
      return report;
    });
  }

  async #clearDamage(): Promise<void> {
    const log = this.#log;
    log.lostStartOffset = undefined;
    log.checkpointedOffset = Infinity;
    await this.#capCheckpoints(log.endOffset);
    log.damage = undefined;
    log.savedDamage = undefined;
    await log.run(unlink, [join(log.dir, DAMAGE_FILE)]);
    await log.files.syncFolder(log.dir);
  }

  #runExclusively<Result>(work: () => Promise<Result>): Promise<Result> {
    const log = this.#log;
    log.generation++;
    log.stopCleaning();
    const exclusively = async (): Promise<Result> => {
      await log.appends.idle();
      for (const segment of log.segments) await segment.indexesIdle();
      await this.#flusher.idle();
      log.assertOpen();
      this.#flusher.cancelPendingPersist();
      try {
        return await work();
      } finally {
        log.checkpointCap = Infinity;
        if (log.persistedOffset < log.active.baseOffset) this.#flusher.persistLater(snapshotAtEnd(log));
      }
    };
    const done = log
      .withStorageErrors(() => log.mutex.run(exclusively))
      .finally(() => {
        if (log.truncating === truncating) log.truncating = undefined;
      });
    const truncating: Promise<void> = Promise.allSettled([done]).then(() => {});
    log.truncating = truncating;
    return done;
  }

  async #capCheckpoints(offset: number): Promise<void> {
    const log = this.#log;
    log.checkpointCap = offset;
    if (log.checkpointedOffset <= offset) return;
    await log.parentDir.lowerCheckpoints();
    log.assertOpen();
    log.checkpointedOffset = offset;
  }

  async #cutBelow(below: number, options: { keepAside: boolean; trustsEpochs: boolean }): Promise<void> {
    const log = this.#log;
    const loaded = await this.#reload(below, options.trustsEpochs);
    const { excess, fault } = loaded;
    this.#pinned = [...this.#pinned, ...log.segments.map(({ file }) => file)].filter((file) => file.isPinned);
    const wasBlocked = log.damage?.kind === "blocked";
    const before = log.segments;
    log.install(loaded);
    log.parentDir.outgoing.get(log)?.onCutBack(before);
    const { endOffset, damage } = log;
    try {
      await this.#capCheckpoints(endOffset);
      const keepAside = options.keepAside || fault !== undefined || (wasBlocked && options.trustsEpochs);
      const keepAsideLabel = keepAside ? String(log.parentDir.host.clock.nowMs()) : undefined;
      const isBeingRead = this.#pinned.some((file) => file.isPinned && file.path === log.active.file.path);
      if (excess) await log.runJob(cutJob, { ...excess, keepAsideLabel, isBeingRead });
    } catch (error) {
      // The indexes are cut already, and appends must not go into a file with a stale tail.
      log.damage = {
        kind: "blocked",
        offset: endOffset,
        reason: damage?.reason ?? "a truncation was not finished",
      };
      if (!log.isClosed) log.parentDir.onDamaged(log.id, log.damage);
      throw error;
    }
    log.damage =
      damage &&
      (damage.kind === "corrupt" && damage.offset < endOffset ? damage : { ...damage, kind: "short" });
    if (fault !== undefined && damage === undefined)
      log.reportDamage({ kind: "short", offset: endOffset, reason: fault });
  }

  async #reload(below: number, trustsEpochs: boolean): Promise<LoadedLog> {
    const log = this.#log;
    const areIndexesWritten = await writeIfRoomAsync(async () => {
      for (const segment of log.segments) await runSteps(segment.writeIndexes());
    });
    const cachedSnapshots = [];
    for (const { offset, producers } of areIndexesWritten ? log.cachedSnapshots : []) {
      cachedSnapshots.push({ offset, snapshot: await encodeInSlices(producers, log.parentDir.host.clock) });
    }
    return log.runJob(reloadJob, {
      dir: log.dir,
      recoveryPoint: log.flushedOffset,
      cleanOffset: log.cleanOffset,
      indexIntervalBytes: (log.config ?? DEFAULT_TOPIC_CONFIG).indexIntervalBytes,
      below,
      epochs: trustsEpochs ? log.epochs.entries : null,
      cachedSnapshots,
    });
  }

  /** An emptied log that started above its remote records would give them up once it led. */
  #restartAtOrBelow(offset: number, keepAside: boolean): Promise<void> {
    return this.#restart(Math.min(offset, this.#log.remoteStartOffset), keepAside);
  }

  async #restart(startOffset: number, keepAside: boolean): Promise<void> {
    await this.#dropFiles(keepAside);
    this.#emptyAt(startOffset);
    await this.#createSegment();
  }

  async #dropFiles(keepAside: boolean): Promise<void> {
    const log = this.#log;
    await this.#capCheckpoints(0);
    const names = await log.run(list, log.dir);
    const label = keepAside ? String(log.parentDir.host.clock.nowMs()) : undefined;
    const snapshots = offsetsIn(names, SNAPSHOT).map((offset) => offsetPath(log.dir, offset, SNAPSHOT));
    await log.run(unlink, [...snapshots, join(log.dir, LEADER_EPOCH_FILE)]);
    for (const offset of offsetsIn(names, LOG).reverse()) {
      const toRemove = await log.run(dropSegment, log.dir, offset, label);
      if (toRemove !== undefined) log.parentDir.removeLater([toRemove], 0);
    }
    log.assertOpen();
  }

  #emptyAt(startOffset: number): void {
    const log = this.#log;
    const segment = new Segment(log.parentDir.pool, log.dir, startOffset);
    log.remoteStartOffset = Infinity;
    log.startOffset = log.highWatermark = log.flushedOffset = log.persistedOffset = startOffset;
    log.replaceSegments([segment]);
    log.producers = new ProducerStateManager();
    log.epochs = new LeaderEpochCache();
    log.savedEpochs = log.epochs.entries;
    log.snapshotOffsets = log.cachedSnapshots = [];
    log.cleanOffset = 0;
    log.damage &&= { ...log.damage, kind: "short" };
  }

  async #createSegment(): Promise<void> {
    await runSteps(this.#appender.create(this.#log.active));
    await this.#flusher.syncNames();
  }
}
