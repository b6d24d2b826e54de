import type { LazyFile } from "./open-files.ts";

export interface PendingRead {
  readonly file: LazyFile;
  readonly into: Buffer;
  readonly position: number;
}

/**
 * A search that yields each read it needs, and is told how many bytes it got. The same search thus
 * runs at once on cached data, through the thread pool on cold data, and blocking in a job.
 */
export type FileSearch<Result> = Generator<PendingRead, Result, number>;

export function runBlocking<Result>(steps: FileSearch<Result>): Result {
  let step = steps.next(0);
  while (!step.done) {
    const { file, into, position } = step.value;
    step = steps.next(file.use().readBlocking(into, position));
  }
  return step.value;
}

/** Runs the search until it ends, or needs a read that the page cache cannot serve. */
export function runCached<Result>(
  steps: FileSearch<Result>,
  bytesRead = 0,
): IteratorResult<PendingRead, Result> {
  let step = steps.next(bytesRead);
  while (!step.done) {
    const { file, into, position } = step.value;
    if (!file.use().readCached(into, position)) break;
    step = steps.next(into.length);
  }
  return step;
}

export function readUncached({ file, into, position }: PendingRead): Promise<number> {
  return file.whilePinned((open) => open.read(into, position));
}

const NO_BYTES = Buffer.alloc(0);

/** Reads small pieces of a file, keeping the bytes after the last one, since the next is usually near. */
export class ReadBuffer {
  /** Under half of Node's buffer pool, so that each read is allocated from the pool. */
  static readonly BYTES = 4000;

  bytes: Buffer = NO_BYTES;
  readonly #file: LazyFile;
  readonly fileSize: number;
  #start = 0;

  constructor(file: LazyFile, fileSize: number) {
    this.#file = file;
    this.fileSize = fileSize;
  }

  /** Returns the index of the piece in `bytes`, or -1 if the file ends before the piece does. */
  *load(position: number, length: number, readAhead = true): FileSearch<number> {
    if (position >= this.#start && position + length <= this.#start + this.bytes.length) {
      return position - this.#start;
    }
    if (position + length > this.fileSize) return -1;
    const wanted = readAhead ? Math.max(length, ReadBuffer.BYTES) : length;
    const into = Buffer.allocUnsafe(Math.min(wanted, this.fileSize - position));
    const count = yield { file: this.#file, into, position };
    this.bytes = into.subarray(0, count);
    this.#start = position;
    return count < length ? -1 : 0;
  }
}
