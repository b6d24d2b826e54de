import { join } from "node:path";
import type { FileSystem } from "../disk/disk.ts";
import { writeWhole } from "../disk/whole-files.ts";
import { isOutOfSpace } from "../errors.ts";

const BASE_BYTES = 32 * 1024;
/** More than a log's line in a checkpoint can take. */
const BYTES_PER_LOG = 320;

/** Room that a folder holds back, so that a full disk can still record the deletions that will free it. */
export class ReservedSpace {
  /** While true, appends are refused, or they would take the room that was given up. */
  isReleased = false;
  readonly #files: FileSystem;
  readonly #path: string;
  #heldBytes = 0;
  #isInUse = false;

  constructor(files: FileSystem, logDir: string) {
    this.#files = files;
    this.#path = join(logDir, ".reserve");
  }

  /** Takes it, takes it back, or grows it, if there is room. */
  fill(logCount: number): void {
    const wantedBytes = BASE_BYTES * Math.ceil(1 + (logCount * BYTES_PER_LOG) / BASE_BYTES);
    if (this.#heldBytes >= wantedBytes || this.#isInUse) return;
    const isThere = (this.#files.stat(this.#path)?.size ?? 0) >= wantedBytes;
    try {
      if (!isThere) writeWhole(this.#files, this.#path, Buffer.alloc(wantedBytes));
      this.#heldBytes = wantedBytes;
      this.isReleased = false;
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
      this.#release();
    }
  }

  /** Runs a write, and once more with the reserve given up if there was no room. Calls must not overlap. */
  async withRetry(write: () => Promise<void>, onFull: (error: unknown) => void): Promise<void> {
    try {
      await write();
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
      onFull(error);
      this.#release();
      this.#isInUse = true;
      await write();
    } finally {
      this.#isInUse = false;
    }
  }

  #release(): void {
    this.isReleased = true;
    this.#heldBytes = 0;
    this.#files.unlink(this.#path);
  }
}
