import type { LazyFile } from "./open-files.ts";

export interface Wanted {
  readonly file: LazyFile;
  readonly into: Buffer;
  readonly position: number;
}

/**
 * A search that yields each read it needs, and is told how many bytes it got. The same search thus
 * runs at once on cached data, through the thread pool on cold data, and blocking in a job.
 */
export type Reading<Result> = Generator<Wanted, Result, number>;

export function runBlocking<Result>(reading: Reading<Result>): Result {
  let step = reading.next(0);
  while (!step.done) {
    const { file, into, position } = step.value;
    step = reading.next(file.use().readBlocking(into, position));
  }
  return step.value;
}

/** Goes on for as long as the page cache has what is wanted. */
export function runCached<Result>(reading: Reading<Result>, bytesRead = 0): IteratorResult<Wanted, Result> {
  let step = reading.next(bytesRead);
  while (!step.done) {
    const { file, into, position } = step.value;
    if (!file.use().readCached(into, position)) break;
    step = reading.next(into.length);
  }
  return step;
}

export function readCold({ file, into, position }: Wanted): Promise<number> {
  return file.whilePinned((open) => open.read(into, position));
}

const NO_BYTES = Buffer.alloc(0);

/** Reads small pieces of a file, keeping the bytes after the last one, since the next is usually near. */
export class Window {
  /** Under half of Node's buffer pool, so that a window is cut from the pool. */
  static readonly BYTES = 4000;

  bytes: Buffer = NO_BYTES;
  readonly #file: LazyFile;
  readonly fileSize: number;
  #start = 0;

  constructor(file: LazyFile, fileSize: number) {
    this.#file = file;
    this.fileSize = fileSize;
  }

  /** Gives the place of the piece in `bytes`, or -1 if the file ends before the piece does. */
  *show(position: number, length: number, readAhead = true): Reading<number> {
    if (position >= this.#start && position + length <= this.#start + this.bytes.length) {
      return position - this.#start;
    }
    if (position + length > this.fileSize) return -1;
    const wanted = readAhead ? Math.max(length, Window.BYTES) : length;
    const into = Buffer.allocUnsafe(Math.min(wanted, this.fileSize - position));
    const count = yield { file: this.#file, into, position };
    this.bytes = into.subarray(0, count);
    this.#start = position;
    return count < length ? -1 : 0;
  }
}
