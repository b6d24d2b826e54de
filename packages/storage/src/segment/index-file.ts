import type { MaybePromise } from "@millrace/protocol";
import { type FileSearch, ReadBuffer } from "../disk/file-search.ts";
import type { LazyFile } from "../disk/open-files.ts";
import { isExhausted, writeIfRoom } from "../errors.ts";
import type { EntryFormat } from "./entries.ts";

/** An index as plain data, to pass between threads. */
export interface IndexState<Entry> {
  readonly writtenCount: number;
  /** Entries that a full disk had no room for. */
  readonly unwritten: readonly Entry[];
  readonly last: Entry | undefined;
}

const WRITE_EVERY_ENTRIES = 128;

/** A sorted file of fixed-size entries. The newest wait in memory, so that an append costs no second write. */
export class IndexFile<Entry> {
  readonly file: LazyFile;
  last: Entry | undefined;
  readonly #format: EntryFormat<Entry>;
  readonly #baseOffset: number;
  #writtenCount = 0;
  #unwritten: Entry[] = [];
  /** Set while the writer thread has some of the unwritten entries. It never rejects. */
  #writing: Promise<unknown> | undefined;

  constructor(file: LazyFile, format: EntryFormat<Entry>, baseOffset: number) {
    this.file = file;
    this.#format = format;
    this.#baseOffset = baseOffset;
  }

  get count(): number {
    return this.#writtenCount + this.#unwritten.length;
  }

  get sizeBytes(): number {
    return this.count * this.#format.bytes;
  }

  get writtenBytes(): number {
    return this.#writtenCount * this.#format.bytes;
  }

  get state(): IndexState<Entry> {
    return { writtenCount: this.#writtenCount, unwritten: this.#unwritten, last: this.last };
  }

  set state({ writtenCount, unwritten, last }: IndexState<Entry>) {
    this.#writtenCount = writtenCount;
    this.#unwritten = [...unwritten];
    this.last = last;
  }

  add(entry: Entry): void {
    this.last = entry;
    if (this.#unwritten.push(entry) % WRITE_EVERY_ENTRIES !== 0) return;
    writeIfRoom(() => {
      const writing = this.write();
      if (writing instanceof Promise)
        writing.catch((error: unknown) => isExhausted(error) || this.file.reportFault(error));
    });
  }

  /** In a job it always blocks, and gives no promise. */
  write(): MaybePromise<void> {
    if (this.#writing !== undefined) return this.#writing.then(() => this.write());
    const count = this.#unwritten.length;
    if (count === 0) return;
    const appending = this.file.append(this.#encodeUnwritten(), this.#writtenCount * this.#format.bytes);
    if (!(appending instanceof Promise)) return this.#markWritten(count);
    const written = appending
      .then(() => this.#markWritten(count))
      .finally(() => {
        this.#writing = undefined;
      });
    this.#writing = Promise.allSettled([written]);
    return written;
  }

  async idle(): Promise<void> {
    while (this.#writing !== undefined) await this.#writing;
  }

  /** Blocks. Takes the file's first entries, for as long as they pass a test. */
  *loadWhile(fileSize: number, passes: (entry: Entry) => boolean): FileSearch<void> {
    this.state = { writtenCount: Math.floor(fileSize / this.#format.bytes), unwritten: [], last: undefined };
    const index = yield* this.lastWhere(passes);
    this.state = { writtenCount: index + 1, unwritten: [], last: yield* this.at(index) };
  }

  /** Blocks. Makes the file hold exactly these entries, and says whether it had to change. */
  reconcile(fileSize: number): boolean {
    if (fileSize === this.sizeBytes && this.#isAlreadyWritten()) {
      this.#markWritten(this.#unwritten.length);
      return false;
    }
    writeIfRoom(() => this.write());
    writeIfRoom(() => this.file.useForWriting().truncate(this.#writtenCount * this.#format.bytes));
    return true;
  }

  reader(): ReadBuffer {
    return new ReadBuffer(this.file, this.#writtenCount * this.#format.bytes);
  }

  /** Undefined outside the index, and where its file was cut short. */
  *at(index: number, reader = this.reader(), readAhead = false): FileSearch<Entry | undefined> {
    if (index < 0) return undefined;
    if (index >= this.#writtenCount) return this.#unwritten[index - this.#writtenCount];
    const { bytes, read } = this.#format;
    // The reader knows the size that the file had when it was made.
    const view = (index + 1) * bytes <= reader.fileSize ? reader : this.reader();
    const at = yield* view.load(index * bytes, bytes, readAhead);
    return at < 0 ? undefined : read(view.bytes, at, this.#baseOffset);
  }

  /** The index of the last entry that passes, or -1. Those that pass must come first. */
  *lastWhere(passes: (entry: Entry) => boolean): FileSearch<number> {
    let low = -1;
    let high = this.count;
    if (this.last !== undefined && passes(this.last)) return high - 1;
    const reader = this.reader();
    const { bytes } = this.#format;
    while (high - low > 1) {
      if (low + 1 < this.#writtenCount && (high - low) * bytes <= ReadBuffer.BYTES) {
        yield* reader.load((low + 1) * bytes, bytes);
      }
      const middle = (low + high) >> 1;
      const entry = yield* this.at(middle, reader);
      if (entry !== undefined && passes(entry)) low = middle;
      else high = middle;
    }
    return low;
  }

  #isAlreadyWritten(): boolean {
    if (this.#unwritten.length === 0) return true;
    const expected = this.#encodeUnwritten();
    const found = Buffer.alloc(expected.length);
    this.file.use().readBlocking(found, this.#writtenCount * this.#format.bytes);
    return found.equals(expected);
  }

  #encodeUnwritten(): Buffer {
    const { bytes, write } = this.#format;
    const buffer = Buffer.allocUnsafe(this.#unwritten.length * bytes);
    for (const [index, entry] of this.#unwritten.entries())
      write(buffer, index * bytes, this.#baseOffset, entry);
    return buffer;
  }

  #markWritten(count: number): void {
    this.#writtenCount += count;
    this.#unwritten = this.#unwritten.slice(count);
  }
}
