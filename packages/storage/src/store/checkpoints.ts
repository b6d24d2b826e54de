import { join } from "node:path";
import { decodeCheckpoint, encodeCheckpoint } from "../checkpoint-file.ts";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole, replaceAtomically } from "../disk/whole-files.ts";
import type { PartitionName } from "./folder-names.ts";

/** What a folder's checkpoints say of one log. The log's files must never fall short of them. */
export interface Claims {
  readonly cleanOffset: number;
  /** See `Log.purgedOffset`. */
  readonly purgedOffset: number;
  readonly startOffset: number;
  /**
   * No segment at or above it has been deleted, since retention writes this first. `startOffset` cannot show
   * that: Kafka and release 0.1.0 write it after they delete. It is -1 where they wrote the checkpoints, and
   * for a log of which no record is claimed.
   */
  readonly retainedOffset: number;
  readonly recoveryPoint: number;
  readonly highWatermark: number;
}

export const NO_CLAIMS: Claims = {
  cleanOffset: 0,
  purgedOffset: 0,
  startOffset: 0,
  retainedOffset: -1,
  recoveryPoint: 0,
  highWatermark: 0,
};

/** The first four explain what is absent below the recovery point, so they are written before that. */
const FILES: readonly (readonly [keyof Claims, string])[] = [
  ["cleanOffset", "cleaner-offset-checkpoint"],
  ["purgedOffset", "purged-offset-checkpoint"],
  ["startOffset", "log-start-offset-checkpoint"],
  ["retainedOffset", "retained-offset-checkpoint"],
  ["recoveryPoint", "recovery-point-offset-checkpoint"],
  ["highWatermark", "replication-offset-checkpoint"],
];

/** Blocks. By folder name. A damaged file claims nothing, which only makes recovery check more. */
export function readClaims(files: FileSystem, logDir: string): Map<string, Claims> {
  const claims = new Map<string, Claims>();
  for (const [field, file] of FILES) {
    const rows = decodeCheckpoint(readWhole(files, join(logDir, file)), /^(\S+) (\d{1,10}) (\d{1,16})$/);
    for (const [topic, partition, offset] of rows ?? []) {
      const name = `${topic}-${partition}`;
      claims.set(name, { ...(claims.get(name) ?? NO_CLAIMS), [field]: Number(offset) });
    }
  }
  return claims;
}

type Listing = readonly (readonly [PartitionName, Claims])[];

function claimsSame(before: Listing | undefined, now: Listing, field: keyof Claims): boolean {
  const isSame = ([name, claims]: Listing[number], index: number): boolean =>
    before?.[index]?.[0] === name && before[index][1][field] === claims[field];
  return before?.length === now.length && now.every(isSame);
}

/** The checkpoint files of a log folder. A missing line means what `NO_CLAIMS` says, which so gets none. */
export class CheckpointFiles {
  readonly #files: FileSystem;
  readonly #logDir: string;
  readonly #written = new Map<string, Listing>();

  constructor(files: FileSystem, logDir: string) {
    this.#files = files;
    this.#logDir = logDir;
  }

  /** Writes those that changed. Calls must not overlap. */
  async write(logs: Listing): Promise<void> {
    const changed = FILES.filter(([field, file]) => !claimsSame(this.#written.get(file), logs, field));
    for (const [field, file] of changed) {
      const lines = logs
        .filter(([, claims]) => claims[field] > NO_CLAIMS[field])
        .map(([{ topic, partition }, claims]) => `${topic} ${partition} ${claims[field]}`);
      this.#written.delete(file);
      await replaceAtomically(this.#files, join(this.#logDir, file), encodeCheckpoint(lines));
    }
    if (changed.length > 0) await this.#files.syncFolder(this.#logDir);
    for (const [, file] of FILES) this.#written.set(file, logs);
  }

  /** For a full disk, where a claim must be taken back and no new file fits. Start and purged offsets can stay. */
  async withdraw(): Promise<void> {
    for (const [field, file] of FILES) {
      if (field === "startOffset" || field === "purgedOffset") continue;
      this.#written.delete(file);
      this.#files.unlink(join(this.#logDir, file));
    }
    await this.#files.syncFolder(this.#logDir);
  }
}
