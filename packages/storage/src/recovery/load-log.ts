import { join } from "node:path";
import type { FileSystem, Job } from "../disk/disk.ts";
import { readWhole } from "../disk/whole-files.ts";
import {
  decodeEpochs,
  type EpochEntry,
  LEADER_EPOCH_FILE,
  LeaderEpochCache,
} from "../layout/leader-epochs.ts";
import { type ProducerState, ProducerStateManager, type ProducersCopy } from "../producers/producer-state.ts";
import { decodeSnapshot } from "../producers/snapshot.ts";
import { LOG, offsetPath, offsetsIn, SNAPSHOT } from "../segment/names.ts";
import type { SegmentState } from "../segment/segment.ts";
import type { CutPoint } from "./cut.ts";
import { BadStartError, EpochMismatchError, Replay, type ReplayedSegment } from "./replay.ts";

/** The producer state at an offset, in memory. */
export interface ProducerSnapshot {
  readonly offset: number;
  readonly producers: ProducersCopy;
}

/** A snapshot in the form that is cheap to send to another thread. */
export interface EncodedSnapshot {
  readonly offset: number;
  readonly snapshot: Uint8Array;
}

export interface LoadRequest {
  readonly dir: string;
  readonly recoveryPoint: number;
  readonly cleanOffset: number;
  readonly indexIntervalBytes: number;
  /** Leaves out every batch that does not end below this. */
  readonly below: number;
  /** What a running log knows. Without `epochs` they come from their file, and with null from the batches. */
  readonly epochs?: readonly EpochEntry[] | null;
  readonly cachedSnapshots?: readonly EncodedSnapshot[];
}

export interface LoadedLog {
  readonly segments: readonly SegmentState[];
  readonly producers: Map<number, ProducerState>;
  readonly epochs: readonly EpochEntry[];
  readonly areEpochsSaved: boolean;
  readonly snapshotOffsets: readonly number[];
  /** Where the replay began. */
  readonly fromOffset: number;
  readonly cleanOffset: number;
  /** Why the log ends before its files do, if a batch was at fault. */
  readonly fault: string | undefined;
  /** What the files hold beyond the log's end. Nothing has been cut yet. */
  readonly excess: CutPoint | undefined;
}

/** Blocks. Works out a log's state from its folder, and repairs its indexes. It never changes a batch. */
export async function loadLog(files: FileSystem, request: LoadRequest, names: string[]): Promise<LoadedLog> {
  const loader = new LogLoader(files, request, names);
  const replay = loader.replay();
  try {
    return await loader.reconcile(replay);
  } finally {
    replay.close();
  }
}

export const reloadJob: Job<LoadRequest, LoadedLog> = {
  name: "reload",
  run: ({ files }, request) => loadLog(files, request, files.list(request.dir)),
};

class LogLoader {
  readonly #files: FileSystem;
  readonly #request: LoadRequest;
  readonly #baseOffsets: number[];
  readonly #snapshotOffsets: number[];
  readonly #savedEpochs: readonly EpochEntry[] | undefined;
  #knownEpochs: readonly EpochEntry[] | undefined;
  #below: number;
  #fault: string | undefined;

  constructor(files: FileSystem, request: LoadRequest, names: string[]) {
    this.#files = files;
    this.#request = request;
    this.#baseOffsets = offsetsIn(names, LOG);
    this.#snapshotOffsets = offsetsIn(names, SNAPSHOT);
    const hasEpochs = names.includes(LEADER_EPOCH_FILE);
    this.#savedEpochs = hasEpochs
      ? decodeEpochs(readWhole(files, join(request.dir, LEADER_EPOCH_FILE)))
      : undefined;
    this.#knownEpochs = request.epochs === undefined ? this.#savedEpochs : (request.epochs ?? undefined);
    this.#below = request.below;
  }

  /** Replays from the latest start that proves valid. Each retry starts or ends lower. */
  replay(): Replay {
    let ceiling = this.#below;
    for (;;) {
      const replay = this.#plan(Math.min(ceiling, this.#below));
      try {
        replay.run();
        if (this.#accepts(replay)) return replay;
        ceiling = Math.min(ceiling, replay.endOffset);
      } catch (error) {
        if (!(error instanceof BadStartError)) {
          replay.close();
          throw error;
        }
        ceiling = error.offset;
      }
      replay.close();
    }
  }

  #accepts({ fault, endOffset, plan }: Replay): boolean {
    if (fault !== undefined) {
      this.#fault = fault.message;
      this.#below = fault.offset;
      if (fault instanceof EpochMismatchError) this.#knownEpochs = undefined;
      if (fault.offset < endOffset) return false;
    }
    return endOffset >= plan.fromOffset;
  }

  #plan(ceiling: number): Replay {
    const { dir, recoveryPoint, cleanOffset, indexIntervalBytes } = this.#request;
    const [fromOffset, producers] = this.#start(ceiling);
    const epochs = new LeaderEpochCache(this.#knownEpochs);
    epochs.dropFrom(fromOffset);
    const lastSnapshotOffset = this.#snapshotOffsets.at(-1) ?? -1;
    return new Replay(this.#files, {
      dir,
      baseOffsets: this.#baseOffsets,
      fromOffset,
      producers: new ProducerStateManager(producers),
      epochs,
      below: this.#below,
      recoveryPoint,
      indexIntervalBytes,
      // Compaction here leaves no gap between segments, but Kafka's does. A segment is synced before any
      // later snapshot is written, so with a snapshot and no checkpoint the gap was no crash's doing.
      isGapExplained: (endOffset, nextBaseOffset) =>
        nextBaseOffset <= cleanOffset || (endOffset >= recoveryPoint && nextBaseOffset <= lastSnapshotOffset),
    });
  }

  #start(ceiling: number): [number, Map<number, ProducerState>] {
    const { dir, recoveryPoint, cachedSnapshots = [] } = this.#request;
    const firstOffset = this.#baseOffsets[0] ?? 0;
    const highest = this.#knownEpochs === undefined ? firstOffset : Math.max(ceiling, firstOffset);
    const saved = this.#snapshotOffsets.filter((offset) => offset <= Math.max(recoveryPoint, firstOffset));
    const candidates = [...saved, ...cachedSnapshots.map((cached) => cached.offset)]
      .filter((offset) => offset >= firstOffset && offset <= highest)
      .sort((a, b) => b - a);
    for (const offset of candidates) {
      const cached = cachedSnapshots.find((each) => each.offset === offset);
      const producers = decodeSnapshot(
        cached?.snapshot ?? readWhole(this.#files, offsetPath(dir, offset, SNAPSHOT)),
      );
      if (producers !== undefined) return [offset, producers];
    }
    return [firstOffset, new Map()];
  }

  async reconcile(replay: Replay): Promise<LoadedLog> {
    const { endOffset, plan } = replay;
    const snapshotOffsets = await this.#dropSnapshotsAbove(endOffset);
    const trustedBelow = snapshotOffsets.at(-1) ?? 0;
    for (const each of replay.segments) await reconcileIndexes(this.#files, each, trustedBelow);
    return {
      segments: replay.segments.map(({ segment }) => segment.state),
      producers: plan.producers.byId,
      epochs: plan.epochs.entries,
      areEpochsSaved: JSON.stringify(plan.epochs.entries) === JSON.stringify(this.#savedEpochs),
      snapshotOffsets,
      fromOffset: plan.fromOffset,
      cleanOffset: Math.min(Math.max(this.#request.cleanOffset, replay.compactedBelow), endOffset),
      fault: this.#fault,
      excess: this.#excess(replay),
    };
  }

  /** Recovery trusts the indexes below a snapshot, so the snapshot is deleted before any of them is cut. */
  async #dropSnapshotsAbove(endOffset: number): Promise<number[]> {
    const stale = this.#snapshotOffsets.filter((offset) => offset > endOffset);
    for (const offset of stale) this.#files.unlink(offsetPath(this.#request.dir, offset, SNAPSHOT));
    if (stale.length > 0) await this.#files.syncFolder(this.#request.dir);
    return this.#snapshotOffsets.filter((offset) => offset <= endOffset);
  }

  #excess({ segments }: Replay): CutPoint | undefined {
    const last = segments.at(-1);
    if (last === undefined) return undefined;
    const { baseOffset, size } = last.segment;
    const laterBaseOffsets = this.#baseOffsets.slice(segments.length);
    if (size === last.sizes.log && laterBaseOffsets.length === 0) return undefined;
    return { dir: this.#request.dir, baseOffset, position: size, laterBaseOffsets };
  }
}

async function reconcileIndexes(
  files: FileSystem,
  { segment, sizes }: ReplayedSegment,
  trustedBelow: number,
): Promise<void> {
  const { offsets, times, aborts } = segment;
  const changed = [];
  if (offsets.reconcile(sizes.offsets)) changed.push(offsets.file);
  if (times.reconcile(sizes.times)) changed.push(times.file);
  if ((aborts.count > 0 || sizes.aborts > 0) && aborts.reconcile(sizes.aborts)) changed.push(aborts.file);
  const wasCut =
    sizes.aborts > aborts.sizeBytes || sizes.offsets > offsets.sizeBytes || sizes.times > times.sizeBytes;
  if (segment.baseOffset >= trustedBelow && !wasCut) return;
  for (const file of changed) if (files.stat(file.path)) await file.sync();
}
