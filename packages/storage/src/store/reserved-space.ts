import { join } from "node:path";
import { Semaphore } from "@millrace/runtime";
import type { FileSystem } from "../disk/disk.ts";
import { unlink } from "../disk/file-tasks.ts";
import { writeWhole } from "../disk/whole-files.ts";
import type { Writer } from "../disk/writer.ts";
import { isOutOfSpace } from "../errors.ts";

export const RESERVE_FILE = ".reserve";
const BASE_BYTES = 32 * 1024;
/** More than a log's line in a checkpoint can take. */
const BYTES_PER_LOG = 320;

/** Blocks. */
export function growReserve(files: FileSystem, path: string, sizeBytes: number): void {
  if ((files.stat(path)?.size ?? 0) < sizeBytes) writeWhole(files, path, Buffer.alloc(sizeBytes));
}

/** Room that a folder holds back, so that a full disk can still record the deletions that will free it. */
export class ReservedSpace {
  /** While true, appends are refused, or they would take the room that was given up. */
  isReleased = false;
  readonly #writer: Writer;
  readonly #path: string;
  readonly #mutex = new Semaphore(1);
  #heldBytes = 0;

  constructor(writer: Writer, logDir: string) {
    this.#writer = writer;
    this.#path = join(logDir, RESERVE_FILE);
  }

  /** Takes it, takes it back, or grows it, if there is room. */
  async fill(logCount: number): Promise<void> {
    const wantedBytes = BASE_BYTES * Math.ceil(1 + (logCount * BYTES_PER_LOG) / BASE_BYTES);
    if (this.#heldBytes >= wantedBytes) return;
    await this.#mutex.run(async () => {
      try {
        await this.#writer.run(growReserve, this.#path, wantedBytes);
        this.#heldBytes = wantedBytes;
        this.isReleased = false;
      } catch (error) {
        if (!isOutOfSpace(error)) throw error;
        await this.#release();
      }
    });
  }

  /** Runs a write, and once more with the reserve given up if there was no room. */
  async withRetry(write: () => Promise<void>, onFull: (error: unknown) => void): Promise<void> {
    try {
      await write();
    } catch (error) {
      if (!isOutOfSpace(error)) throw error;
      onFull(error);
      await this.#mutex.run(async () => {
        await this.#release();
        await write();
      });
    }
  }

  async #release(): Promise<void> {
    this.isReleased = true;
    this.#heldBytes = 0;
    await this.#writer.run(unlink, [this.#path]);
  }
}
