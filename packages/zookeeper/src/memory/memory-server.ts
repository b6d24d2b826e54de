import type { Op, WatchEvent } from "../store.ts";
import { type Applied, Tree } from "./tree.ts";

/** The server's side of the in-process store: the tree, and the live sessions that hear of its changes. */
export class MemoryServer {
  tree: Tree;
  readonly #sessions = new Map<string, (event: WatchEvent) => void>();
  #lastSessionId = 0;

  constructor(tree = new Tree()) {
    this.tree = tree;
  }

  /** Returns the new session's id, as 16 hexadecimal digits. */
  open(onEvent: (event: WatchEvent) => void): string {
    const id = (++this.#lastSessionId).toString(16).padStart(16, "0");
    this.#sessions.set(id, onEvent);
    return id;
  }

  isLive(sessionId: string): boolean {
    return this.#sessions.has(sessionId);
  }

  write(ops: readonly Op[], sessionId: string): Applied {
    const applied = this.tree.apply(ops, sessionId);
    this.#notifyAll(applied.events);
    return applied;
  }

  end(sessionId: string): void {
    if (this.#sessions.delete(sessionId)) this.#notifyAll(this.tree.removeEphemerals(sessionId));
  }

  /** Ends every session, as a server does that starts on other data. */
  replaceTree(tree: Tree): void {
    this.#sessions.clear();
    this.tree = tree;
  }

  #notifyAll(events: readonly WatchEvent[]): void {
    for (const event of events) for (const onEvent of this.#sessions.values()) onEvent(event);
  }
}
