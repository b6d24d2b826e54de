import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { unlink } from "../disk/file-tasks.ts";
import { readWhole, replaceAtomically } from "../disk/whole-files.ts";
import type { Writer } from "../disk/writer.ts";
import { decodeCheckpoint, encodeCheckpoint } from "./checkpoint-file.ts";
import { type PartitionName, parseFolderName } from "./partition-folder.ts";

/** What a folder's checkpoints say of one log. The log's files must never fall short of them. */
export interface CheckpointOffsets {
  readonly cleanOffset: number;
  /** See `Log.purgedOffset`. */
  readonly purgedOffset: number;
  /** Over both tiers. */
  readonly startOffset: number;
  /**
   * No segment at or above it has been deleted, since retention writes this first. `startOffset` cannot show
   * that: Kafka and release 0.1.0 write it after they delete. It is -1 where they wrote the checkpoints, and
   * for a log whose checkpoints cover no record.
   */
  readonly retainedOffset: number;
  readonly recoveryPoint: number;
  readonly highWatermark: number;
}

export const NO_CHECKPOINT: CheckpointOffsets = {
  cleanOffset: 0,
  purgedOffset: 0,
  startOffset: 0,
  retainedOffset: -1,
  recoveryPoint: 0,
  highWatermark: 0,
};

/** The first four explain what is absent below the recovery point, so they are written before that. */
const FILES: readonly (readonly [keyof CheckpointOffsets, string])[] = [
  ["cleanOffset", "cleaner-offset-checkpoint"],
  ["purgedOffset", "purged-offset-checkpoint"],
  ["startOffset", "log-start-offset-checkpoint"],
  ["retainedOffset", "retained-offset-checkpoint"],
  ["recoveryPoint", "recovery-point-offset-checkpoint"],
  ["highWatermark", "replication-offset-checkpoint"],
];

/** Blocks. By folder name. A damaged file is read as empty, which only makes recovery check more. */
export function readCheckpoints(files: FileSystem, logDir: string): Map<string, CheckpointOffsets> {
  const checkpoint = new Map<string, CheckpointOffsets>();
  for (const [field, file] of FILES) {
    const rows = decodeCheckpoint(readWhole(files, join(logDir, file)), /^(\S+) (\d{1,10}) (\d{1,16})$/);
    for (const [topic, partition, offset] of rows ?? []) {
      const name = `${topic}-${partition}`;
      checkpoint.set(name, { ...(checkpoint.get(name) ?? NO_CHECKPOINT), [field]: Number(offset) });
    }
  }
  return checkpoint;
}

type Listing = readonly (readonly [PartitionName, CheckpointOffsets])[];

export function isSameCheckpoint(a: CheckpointOffsets, b: CheckpointOffsets): boolean {
  return (
    a.highWatermark === b.highWatermark &&
    a.recoveryPoint === b.recoveryPoint &&
    a.startOffset === b.startOffset &&
    a.retainedOffset === b.retainedOffset &&
    a.cleanOffset === b.cleanOffset &&
    a.purgedOffset === b.purgedOffset
  );
}

/** One pass serves all the files, and does not look inside offsets that are the same object as before. */
function changedFields(before: Listing, now: Listing): Set<keyof CheckpointOffsets> {
  const all = FILES.map(([field]) => field);
  if (before.length !== now.length) return new Set(all);
  const changed = new Set<keyof CheckpointOffsets>();
  for (let index = 0; index < now.length; index++) {
    const old = before[index];
    const entry = now[index];
    if (old === undefined || old[0] !== entry?.[0]) return new Set(all);
    if (old[1] === entry[1]) continue;
    for (const field of all) if (old[1][field] !== entry[1][field]) changed.add(field);
  }
  return changed;
}

/** The checkpoint files of a log folder. A missing line means what `NO_CHECKPOINT` says, so those values are not written. */
export class CheckpointFiles {
  readonly #writer: Writer;
  readonly #logDir: string;
  #written: Listing = [];
  /** The files that may not hold what `#written` says. */
  readonly #unknown = new Set(FILES.map(([, file]) => file));

  constructor(writer: Writer, logDir: string) {
    this.#writer = writer;
    this.#logDir = logDir;
  }

  /** Writes those that changed. Calls must not overlap. */
  async write(logs: Listing): Promise<void> {
    const fields = changedFields(this.#written, logs);
    const changed = FILES.filter(([field, file]) => fields.has(field) || this.#unknown.has(file));
    for (const [field, file] of changed) {
      const lines = logs
        .filter(([, checkpoint]) => checkpoint[field] > NO_CHECKPOINT[field])
        .map(([{ topic, partition }, checkpoint]) => `${topic} ${partition} ${checkpoint[field]}`);
      this.#unknown.add(file);
      await replaceAtomically(this.#writer, join(this.#logDir, file), encodeCheckpoint(lines));
    }
    if (changed.length > 0) await this.#writer.files.syncFolder(this.#logDir);
    this.#written = logs;
    this.#unknown.clear();
  }

  /** For a full disk, where an offset must be lowered and no new file fits. Start and purged offsets can stay. */
  async removeFiles(): Promise<void> {
    for (const [field, file] of FILES) {
      if (field === "startOffset" || field === "purgedOffset") continue;
      this.#unknown.add(file);
      await this.#writer.run(unlink, [join(this.#logDir, file)]);
    }
    await this.#writer.files.syncFolder(this.#logDir);
  }
}

/** Leaves only the four files that Kafka keeps up to date. The caller syncs the folder. */
export function removeOwnCheckpoints(files: FileSystem, logDir: string): void {
  for (const [field, file] of FILES)
    if (field === "purgedOffset" || field === "retainedOffset") files.unlink(join(logDir, file));
}

/** Replaces the checkpoints of a folder that no broker has open. They are by folder name. */
export function writeCheckpoints(
  writer: Writer,
  logDir: string,
  checkpoints: ReadonlyMap<string, CheckpointOffsets>,
): Promise<void> {
  const listing = [...checkpoints].flatMap(([name, offsets]): Listing => {
    const parsed = parseFolderName(name);
    return parsed === undefined ? [] : [[parsed, offsets]];
  });
  return new CheckpointFiles(writer, logDir).write(listing);
}
