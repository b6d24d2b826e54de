import { type Clock, errorMessage } from "@millrace/runtime";
import { StoreError } from "../errors.ts";
import { MemoryStore } from "../memory/memory-store.ts";
import { Journal } from "./journal.ts";

/**
 * The in-process store, saved to a file, for services that share a process. A write that cannot be
 * saved is undone and reported as of unknown outcome.
 */
export class EmbeddedStore extends MemoryStore {
  readonly #journal: Journal;

  constructor(clock: Clock, file: string) {
    const journal = new Journal(file);
    super(clock, journal.tree);
    this.#journal = journal;
    journal.tree.save = (change) => {
      try {
        journal.append(change);
      } catch (error) {
        throw new StoreError("connection-loss", { message: errorMessage(error) });
      }
    };
  }

  /** Close its sessions first. */
  close(): void {
    this.#journal.close();
  }
}
