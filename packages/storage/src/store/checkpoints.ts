import { join } from "node:path";
import { decodeCheckpoint, encodeCheckpoint } from "../checkpoint-file.ts";
import type { FileSystem } from "../disk/disk.ts";
import { readWhole, replaceAtomically } from "../disk/whole-files.ts";
import type { PartitionName } from "./folder-names.ts";

/** What a folder's checkpoints say of one log. The log's files must never fall short of them. */
export interface Claims {
  readonly cleanOffset: number;
  readonly startOffset: number;
  readonly recoveryPoint: number;
  readonly highWatermark: number;
}

export const NO_CLAIMS: Claims = { cleanOffset: 0, startOffset: 0, recoveryPoint: 0, highWatermark: 0 };

/** The clean offset explains gaps below the recovery point, so it is written before that. */
const FILES: readonly (readonly [keyof Claims, string])[] = [
  ["cleanOffset", "cleaner-offset-checkpoint"],
  ["startOffset", "log-start-offset-checkpoint"],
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

/** The four checkpoint files of a log folder. An offset of 0 is what a missing line means, and gets none. */
export class CheckpointFiles {
  readonly #files: FileSystem;
  readonly #logDir: string;
  readonly #written = new Map<string, Buffer>();

  constructor(files: FileSystem, logDir: string) {
    this.#files = files;
    this.#logDir = logDir;
  }

  /** Writes those that changed. Calls must not overlap. */
  async write(logs: readonly (readonly [PartitionName, Claims])[]): Promise<void> {
    const changed = new Map<string, Buffer>();
    for (const [field, file] of FILES) {
      const listed = logs.filter(([, claims]) => claims[field] > 0);
      const bytes = encodeCheckpoint(
        listed.map(([name, claims]) => `${name.topic} ${name.partition} ${claims[field]}`),
      );
      if (this.#written.get(file)?.equals(bytes)) continue;
      this.#written.delete(file);
      await replaceAtomically(this.#files, join(this.#logDir, file), bytes);
      changed.set(file, bytes);
    }
    if (changed.size > 0) await this.#files.syncFolder(this.#logDir);
    for (const [file, bytes] of changed) this.#written.set(file, bytes);
  }

  /** For a full disk, where a claim must be taken back and no new file fits. Start offsets can stay. */
  async withdraw(): Promise<void> {
    for (const [field, file] of FILES) {
      if (field === "startOffset") continue;
      this.#written.delete(file);
      this.#files.unlink(join(this.#logDir, file));
    }
    await this.#files.syncFolder(this.#logDir);
  }
}
