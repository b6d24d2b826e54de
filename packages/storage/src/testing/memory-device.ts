import type { Clock, Random } from "@millrace/runtime";
import { systemError } from "../errors.ts";
import { MemoryFile } from "./memory-file.ts";
import { type Entry, MemoryFolder } from "./memory-folder.ts";

export interface MemoryDiskOptions {
  readonly capacityBytes?: number;
  /** How long a sync, a cold read or the start of a job takes. */
  readonly latencyMs?: () => number;
  readonly appendRingBytes?: number;
}

export function pathParts(path: string): string[] {
  return path.split(/[/\\]/).filter((part) => part !== "" && part !== ".");
}

export function isWithin(path: string, folder: string): boolean {
  return `${pathParts(path).join("/")}/`.startsWith(`${pathParts(folder).join("/")}/`);
}

/** The contents of a simulated disk, and the faults that a test can inject. */
export class MemoryDevice {
  readonly clock: Clock;
  readonly latencyMs: () => number;
  readonly appendRingBytes: number | undefined;
  /** Added to every latency. */
  slowdownMs = 0;
  /** Whether reads find their data in the page cache. */
  isWarm = true;
  /** As on macOS and Windows, where a name keeps the case that it was made with. */
  ignoresCase = false;
  /** Called before each change and sync. A test can crash the disk from here. */
  beforeChange: ((operation: string, path: string) => void) | undefined;
  /** Rises when every mount dies. */
  incarnation = 0;
  readonly locks = new Set<Entry>();
  root = new MemoryFolder();
  #capacityBytes: number;
  #failed: string[] = [];
  /** Each folder that hangs, with the work that waits for it. */
  readonly #hung = new Set<{ readonly folder: string; readonly waiting: (() => void)[] }>();

  constructor(clock: Clock, options: MemoryDiskOptions = {}) {
    this.clock = clock;
    this.latencyMs = options.latencyMs ?? (() => 1);
    this.appendRingBytes = options.appendRingBytes;
    this.#capacityBytes = options.capacityBytes ?? Number.POSITIVE_INFINITY;
  }

  /** The process dies, and the page cache keeps all that it wrote. */
  kill(): void {
    this.incarnation++;
    this.locks.clear();
  }

  /** The power fails, and what was not synced is lost or torn. */
  crash(random: Random): void {
    this.kill();
    this.root.crash(random);
  }

  /** A new, empty disk takes this one's place. */
  wipe(): void {
    this.kill();
    this.root = new MemoryFolder();
  }

  /** Copies the disk. Returns a function to put that copy back, which kills the process. */
  backUp(): () => void {
    const copy = this.root.copy();
    return () => {
      this.kill();
      this.root = copy.copy();
    };
  }

  get capacityBytes(): number {
    return this.#capacityBytes;
  }

  get usedBytes(): number {
    let used = 0;
    for (const [, entry] of this.root.walk("")) if (entry instanceof MemoryFile) used += entry.size;
    return used;
  }

  setCapacity(bytes: number): void {
    this.#capacityBytes = bytes;
  }

  /** Everything in the folder fails with EIO, until `healFolders`. */
  failFolder(path: string): void {
    this.#failed.push(`${pathParts(path).join("/")}/`);
  }

  healFolders(): void {
    this.#failed = [];
  }

  hasFailed(path: string): boolean {
    if (this.#failed.length === 0) return false;
    const normal = `${pathParts(path).join("/")}/`;
    return this.#failed.some((folder) => normal.startsWith(folder));
  }

  /** Nothing in the folder that is done off the event loop ends, until the returned function is called. */
  hangFolder(path: string): () => void {
    const hang = { folder: path, waiting: [] as (() => void)[] };
    this.#hung.add(hang);
    return () => {
      this.#hung.delete(hang);
      for (const action of hang.waiting.splice(0)) action();
    };
  }

  whenNotHung(path: string, action: () => void): void {
    const hang = [...this.#hung].find(({ folder }) => isWithin(path, folder));
    if (hang === undefined) action();
    else hang.waiting.push(() => this.whenNotHung(path, action));
  }

  /** Every file, by absolute path, sorted. */
  paths(): string[] {
    return [...this.root.walk("")]
      .flatMap(([path, entry]) => (entry instanceof MemoryFile ? path : []))
      .sort();
  }

  contents(path: string): Buffer {
    return Buffer.from(this.file(path).contents);
  }

  flipBit(path: string, bit: number): void {
    this.file(path).flipBit(bit);
  }

  /** The device refuses the file's unsynced bytes. They read as zeros, unless the page cache still has them. */
  failWriteBack(path: string, { staysCached = false } = {}): void {
    this.file(path).failWriteBack(staysCached);
  }

  /** Cuts a file short on the device, behind its user's back. */
  truncateFile(path: string, size: number): void {
    this.file(path).resize(size);
    this.file(path).sync();
  }

  find(parts: readonly string[]): Entry | undefined {
    let entry: Entry | undefined = this.root;
    for (const part of parts)
      entry = entry instanceof MemoryFolder ? entry.entries.get(this.nameIn(entry, part)) : undefined;
    return entry;
  }

  /** The name under which the folder has, or would have, this entry. */
  nameIn({ entries }: MemoryFolder, name: string): string {
    if (!this.ignoresCase) return name;
    return [...entries.keys()].find((each) => each.toLowerCase() === name.toLowerCase()) ?? name;
  }

  file(path: string): MemoryFile {
    const entry = this.find(pathParts(path));
    if (entry instanceof MemoryFile) return entry;
    throw systemError(entry === undefined ? "ENOENT" : "EISDIR", path);
  }
}
