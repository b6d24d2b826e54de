import type { Random } from "@millrace/runtime";
import { MemoryFile } from "./memory-file.ts";

export type Entry = MemoryFile | MemoryFolder;
/** Names and what they come to stand for, all at once. Undefined removes a name. */
type Change = readonly (readonly [string, Entry | undefined])[];

function apply(entries: Map<string, Entry>, change: Change): void {
  for (const [name, entry] of change) {
    if (entry === undefined) entries.delete(name);
    else entries.set(name, entry);
  }
}

function copyFile({ contents, modifiedMs }: MemoryFile): MemoryFile {
  const file = new MemoryFile();
  file.write(contents, 0);
  file.modifiedMs = modifiedMs;
  file.sync();
  return file;
}

/** A folder whose changes reach the device in order, but only a sync says how many have. */
export class MemoryFolder {
  entries = new Map<string, Entry>();
  readonly #synced = new Map<string, Entry>();
  #unsynced: Change[] = [];
  #syncedCount = 0;

  get changeCount(): number {
    return this.#syncedCount + this.#unsynced.length;
  }

  change(...change: Change): void {
    apply(this.entries, change);
    this.#unsynced.push(change);
  }

  sync(upTo = this.changeCount): void {
    for (const change of this.#unsynced.splice(0, upTo - this.#syncedCount)) apply(this.#synced, change);
    this.#syncedCount = Math.max(this.#syncedCount, upTo);
  }

  crash(random: Random): void {
    this.sync(this.#syncedCount + Math.floor(random.fraction() * (this.#unsynced.length + 1)));
    this.#unsynced = [];
    this.entries = new Map(this.#synced);
    for (const entry of this.entries.values()) entry.crash(random);
  }

  /** A synced copy of all that a reader sees. */
  copy(): MemoryFolder {
    const folder = new MemoryFolder();
    for (const [name, entry] of this.entries)
      folder.change([name, entry instanceof MemoryFolder ? entry.copy() : copyFile(entry)]);
    folder.sync();
    return folder;
  }

  *walk(path: string): Generator<[string, Entry]> {
    for (const [name, entry] of this.entries) {
      yield [`${path}/${name}`, entry];
      if (entry instanceof MemoryFolder) yield* entry.walk(`${path}/${name}`);
    }
  }
}
