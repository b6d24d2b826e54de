import { StorageError } from "../errors.ts";
import type { DiskFile, FileSystem } from "./disk.ts";

/** Bounds how many files are open. Pinned files are never closed, so they can pass the bound. */
export class OpenFiles {
  readonly files: FileSystem;
  readonly #limit: number;
  /** The longest open first. */
  readonly #open = new Set<LazyFile>();

  constructor(files: FileSystem, limit: number) {
    this.files = files;
    this.#limit = limit;
  }

  get count(): number {
    return this.#open.size;
  }

  get openFiles(): ReadonlySet<LazyFile> {
    return this.#open;
  }

  /** Makes room by second chance, which costs a use of an open file nothing but a flag. */
  admit(file: LazyFile): void {
    let turns = 2 * this.#open.size;
    for (const candidate of this.#open) {
      if (this.#open.size < this.#limit || turns-- === 0) break;
      this.#open.delete(candidate);
      if (!candidate.closeIfUnused()) this.#open.add(candidate);
    }
    this.#open.add(file);
  }

  forget(file: LazyFile): void {
    this.#open.delete(file);
  }
}

/** A file that is opened when it is used, and may be closed whenever it is not pinned. */
export class LazyFile {
  readonly path: string;
  readonly #pool: OpenFiles;
  #file: DiskFile | undefined;
  #pins = 0;
  #wasUsed = false;
  #isRetired = false;

  constructor(pool: OpenFiles, path: string) {
    this.#pool = pool;
    this.path = path;
  }

  get isPinned(): boolean {
    return this.#pins > 0;
  }

  /** Good until another file is opened. Creates the file if it is missing. */
  use(): DiskFile {
    this.#wasUsed = true;
    if (this.#file !== undefined) return this.#file;
    if (this.#isRetired) throw new StorageError("offline", `${this.path} is no longer part of a log.`);
    this.#file = this.#pool.files.open(this.path, "write");
    this.#pool.admit(this);
    return this.#file;
  }

  /** Good until `unpin`. */
  pin(): DiskFile {
    const file = this.use();
    this.#pins++;
    return file;
  }

  unpin(): void {
    this.#pins--;
    if (this.#isRetired && this.#pins === 0) this.#close();
  }

  async whilePinned<Result>(action: (file: DiskFile) => Promise<Result>): Promise<Result> {
    const file = this.pin();
    try {
      return await action(file);
    } finally {
      this.unpin();
    }
  }

  /** The path may now come to name another file, so it is never opened again. */
  retire(): void {
    this.#isRetired = true;
    if (this.#pins === 0) this.#close();
  }

  closeIfUnused(): boolean {
    const isUnused = this.#pins === 0 && !this.#wasUsed;
    this.#wasUsed = false;
    if (isUnused) this.#close();
    return isUnused;
  }

  #close(): void {
    const file = this.#file;
    this.#file = undefined;
    this.#pool.forget(this);
    file?.close();
  }
}
