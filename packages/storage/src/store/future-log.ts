import { basename, join } from "node:path";
import type { DiskFile } from "../disk/disk.ts";
import { appendAt, createIfMissing, list, makeFolder, setModified } from "../disk/file-tasks.ts";
import { LazyFile } from "../disk/open-files.ts";
import { runSteps } from "../disk/steps.ts";
import { syncFile, withFileAsync, writeWhole } from "../disk/whole-files.ts";
import { BadBatchError, errnoOf, StorageError } from "../errors.ts";
import { listOtherFiles } from "../layout/copied-files.ts";
import { encodeEpochs, LEADER_EPOCH_FILE } from "../layout/leader-epochs.ts";
import { writeFirstFiles } from "../layout/new-log-folder.ts";
import { PARTITION_METADATA, taggedFolderName } from "../layout/partition-folder.ts";
import type { LogState } from "../log/state.ts";
import { SNAPSHOT } from "../segment/names.ts";
import type { Segment } from "../segment/segment.ts";
import type { LogDir } from "./log-dir.ts";

/** A file of the log, as a plan found it. */
export interface SourceFile {
  readonly name: string;
  /** While these two stay the same, the file only grows. A segment's file is its own `owner`. */
  readonly owner: object;
  readonly version: string;
  readonly size: number;
  readonly modifiedMs: number;
  readonly segment?: Segment;
}

/** The files that are not yet copied whole. It holds for as long as the log keeps its generation. */
export interface CopyPlan {
  readonly generation: number;
  readonly files: readonly SourceFile[];
  readonly bytes: number;
}

/** The first `size` bytes of a source file, on the target's device. */
type Copy = Pick<SourceFile, "version"> & { owner: object; size: number };

/** Called before each read with the bytes that are left. Gives how many to copy now, or 0 to stop. */
export type Pace = (bytesLeft: number) => Promise<number>;

/**
 * The `-future` folder of a log that is being moved: a copy of its files, byte for byte, which follows the log as
 * that changes. Nothing reads it, and no recovery trusts it. Every method rejects with a StorageError.
 */
export class FutureLog {
  readonly dir: string;
  readonly #log: LogState;
  readonly #target: LogDir;
  readonly #copies = new Map<string, Copy>();

  /** `name` is that of a folder which an earlier process left. */
  constructor(log: LogState, target: LogDir, name?: string) {
    const unique = target.host.random.bytes(16).toString("hex");
    this.dir = join(target.path, name ?? taggedFolderName(log.id, unique, "future"));
    this.#log = log;
    this.#target = target;
  }

  /** The bytes of batches that are copied, and an estimate of the offsets that are not. */
  get progress(): { sizeBytes: number; offsetLag: number } {
    let sizeBytes = 0;
    let offsetLag = 0;
    for (const { file, size, baseOffset, endOffset } of this.#log.segments) {
      const copy = this.#copies.get(basename(file.path));
      const copied = copy?.owner === file ? copy.size : 0;
      sizeBytes += copied;
      if (copied < size) offsetLag += Math.ceil((endOffset - baseOffset) * (1 - copied / size));
    }
    return { sizeBytes, offsetLag };
  }

  /** Makes the folder, or empties it. From then on a restart takes the move up again. */
  create(): Promise<void> {
    const { dir } = this;
    const target = this.#target;
    return this.#onTarget(async () => {
      await target.writer.run(makeFolder, dir);
      for (const name of await target.writer.run(list, dir))
        if (name !== PARTITION_METADATA) await target.files.remove(join(dir, name));
      await target.writer.run(writeFirstFiles, dir, this.#log.id.topicId, false);
      await syncFile(target.files, join(dir, PARTITION_METADATA));
      await target.files.syncFolder(dir);
      await target.syncNames();
    });
  }

  /** Removes the copies of files that have been deleted or replaced. Undefined while a truncation is under way. */
  async plan(): Promise<CopyPlan | undefined> {
    const log = this.#log;
    const { generation } = log;
    if (!this.isCurrent({ generation })) return undefined;
    const others = await log.withStorageErrors(async () => log.run(listOtherFiles, log.dir));
    if (!this.isCurrent({ generation })) return undefined;
    const sources = log.segments.flatMap(filesOf);
    for (const { name, size, modifiedMs } of others) {
      // A truncation replaces the producers, and may write another snapshot under an old name.
      const owner = name.endsWith(SNAPSHOT) ? log.producers : log;
      sources.push({ name, owner, version: `${size} ${modifiedMs}`, size, modifiedMs });
    }
    const byName = new Map(sources.map((source) => [source.name, source]));
    for (const [name, copy] of this.#copies) {
      const source = byName.get(name);
      if (source?.owner === copy.owner && source.version === copy.version) continue;
      this.#copies.delete(name);
      await this.#onTarget(() => this.#target.files.remove(join(this.dir, name)));
    }
    const files = sources.filter((source) => !this.isCopied(source));
    const bytes = files.reduce((sum, { name, size }) => sum + size - (this.#copies.get(name)?.size ?? 0), 0);
    return { generation, files, bytes };
  }

  isCurrent({ generation }: Pick<CopyPlan, "generation">): boolean {
    return this.#log.generation === generation && this.#log.filesChanging === undefined;
  }

  isCopied({ name, size }: SourceFile): boolean {
    return (this.#copies.get(name)?.size ?? -1) >= size;
  }

  /** Copies more of one file, and syncs that. False if the file has changed, so that a new plan is needed. */
  copy(plan: CopyPlan, source: SourceFile, pace: Pace): Promise<boolean> {
    const { name, owner, version, size, modifiedMs } = source;
    const { writer, files, host } = this.#target;
    const path = join(this.dir, name);
    const copy = this.#copies.get(name) ?? { owner, version, size: 0 };
    const fill = async (file: DiskFile): Promise<boolean> => {
      let position = copy.size;
      let isUnchanged = true;
      while (position < size) {
        const count = await pace(size - position);
        if (count === 0) break;
        const bytes = await this.#read(plan, source, position, count);
        isUnchanged = bytes !== undefined;
        if (bytes === undefined) break;
        await writer.run(appendAt, file, bytes, position);
        position += count;
        host.metrics.counter("millrace_log_moved_bytes_total").add(count);
      }
      // Retention goes by it where records have no timestamps.
      await writer.run(setModified, path, modifiedMs);
      await file.sync();
      copy.size = position;
      return isUnchanged;
    };
    return this.#onTarget(async () => {
      await writer.run(createIfMissing, path);
      this.#copies.set(name, copy);
      return withFileAsync(files, path, "write", fill);
    });
  }

  /** Call while the log cannot change, once every file is copied. The folder is then a whole log, on the device. */
  finish(): Promise<void> {
    const { writer, files } = this.#target;
    const path = join(this.dir, LEADER_EPOCH_FILE);
    return this.#onTarget(async () => {
      await writer.run(writeWhole, path, encodeEpochs(this.#log.epochs.entries));
      await syncFile(files, path);
      await files.syncFolder(this.dir);
    });
  }

  /** A truncation gives the log new objects for all its segments, but changes the batches of the last one only. */
  onCutBack(before: readonly Segment[]): void {
    const earlier = new Map(before.map((segment) => [segment.baseOffset, segment]));
    for (const { baseOffset, size, file } of this.#log.segments.slice(0, -1)) {
      const old = earlier.get(baseOffset);
      const copy = this.#copies.get(basename(file.path));
      if (old?.size === size && copy?.owner === old.file) copy.owner = file;
    }
  }

  discard(): Promise<unknown> {
    return discardFuture(this.#target, this.#log, basename(this.dir));
  }

  /** Undefined if the file is no longer the one that the plan saw. */
  async #read(
    plan: CopyPlan,
    source: SourceFile,
    position: number,
    count: number,
  ): Promise<Buffer | undefined> {
    const log = this.#log;
    const { name, owner, segment } = source;
    if (!this.isCurrent(plan)) return undefined;
    const bytes = Buffer.allocUnsafe(count);
    const read = (file: DiskFile): Promise<number> => file.read(bytes, position);
    try {
      const got = await (owner instanceof LazyFile
        ? owner.whilePinned(read)
        : withFileAsync(log.files, join(log.dir, name), "read", read));
      if (!this.isCurrent(plan)) return undefined;
      if (got === count) return bytes;
      if (segment === undefined) return undefined;
      if (owner === segment.file) throw new BadBatchError(segment.baseOffset, `${name} is cut short`);
      segment.hasBadIndex = true;
      throw new StorageError(
        "damaged",
        `${join(log.dir, name)} is cut short. Restart the broker, which rebuilds it.`,
      );
    } catch (error) {
      const mayBeGone = segment === undefined || !this.isCurrent(plan);
      if (mayBeGone && errnoOf(error) === "ENOENT") return undefined;
      throw log.fault(error);
    }
  }

  async #onTarget<Result>(work: () => Promise<Result>): Promise<Result> {
    try {
      return await work();
    } catch (error) {
      throw this.#target.fault(error);
    }
  }
}

export function discardFuture(folder: LogDir, { id }: LogState, name: string): Promise<unknown> {
  return folder.inBackground(async () => {
    const toDelete = await runSteps(folder.rename(id, "delete", name));
    // Otherwise a power cut could bring the move back.
    await folder.syncNames();
    folder.removeLater([join(folder.path, toDelete)], 0);
  });
}

/** An index's newest entries are in memory, and stay there through a move. */
function filesOf(segment: Segment): SourceFile[] {
  const { file, offsets, times, aborts, modifiedMs } = segment;
  const sizes = [
    [file, segment.size],
    ...[offsets, times, aborts].map((index) => [index.file, index.writtenBytes] as const),
  ] as const;
  const paths = new Set(segment.paths);
  return sizes
    .filter(([owner]) => paths.has(owner.path))
    .map(([owner, size]) => ({ name: basename(owner.path), owner, version: "", size, modifiedMs, segment }));
}
