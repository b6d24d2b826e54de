import type { OpenFiles } from "../disk/open-files.ts";
import { runSteps } from "../disk/steps.ts";
import { CLEANED } from "../segment/names.ts";
import { Segment } from "../segment/segment.ts";

const WRITE_BYTES = 256 * 1024;

/** Blocks. Writes the files of a compacted segment, under their .cleaned names. */
export class CleanedSegment {
  readonly segment: Segment;
  readonly #pool: OpenFiles;
  readonly #indexIntervalBytes: number;
  readonly #buffer = Buffer.allocUnsafe(WRITE_BYTES);
  #buffered = 0;

  constructor(pool: OpenFiles, dir: string, baseOffset: number, indexIntervalBytes: number) {
    this.segment = new Segment(pool, dir, baseOffset, CLEANED);
    this.#pool = pool;
    this.#indexIntervalBytes = indexIntervalBytes;
  }

  create(): void {
    for (const { path } of this.segment.files) this.#pool.files.open(path, "replace").close();
    this.segment.exists = true;
  }

  add(batch: Buffer): void {
    if (this.#buffered + batch.length > WRITE_BYTES) this.#drain();
    if (batch.length > WRITE_BYTES) this.segment.file.useForWriting().write(batch, this.segment.size);
    else this.#buffered += batch.copy(this.#buffer, this.#buffered);
    this.segment.track(batch, 0, this.#indexIntervalBytes);
  }

  async finish(modifiedMs: number): Promise<void> {
    this.#drain();
    this.segment.indexLatestTime();
    await runSteps(this.segment.writeIndexes());
    this.segment.modifiedMs = modifiedMs;
    this.#pool.files.setModified(this.segment.file.path, modifiedMs);
    for (const file of this.segment.files) await file.sync();
    this.segment.retire();
  }

  discard(): void {
    this.segment.retire();
    for (const { path } of this.segment.files) this.#pool.files.unlink(path);
  }

  #drain(): void {
    this.segment.file
      .useForWriting()
      .write(this.#buffer.subarray(0, this.#buffered), this.segment.size - this.#buffered);
    this.#buffered = 0;
  }
}
