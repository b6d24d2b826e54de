import type { WatchEvent } from "../store.ts";

/** Reads of data and of existence share one kind. */
export type WatchKind = "node" | "children";

/** One-shot watches of one session. */
export class Watches<Target> {
  readonly #targets = { node: new Map<string, Set<Target>>(), children: new Map<string, Set<Target>>() };

  add(kind: WatchKind, path: string, target: Target): void {
    this.#targets[kind].set(path, (this.#targets[kind].get(path) ?? new Set<Target>()).add(target));
  }

  /** Removes and returns the targets that the event is for. */
  take({ type, path }: WatchEvent): Set<Target> {
    const kinds: WatchKind[] =
      type === "deleted" ? ["node", "children"] : [type === "children" ? type : "node"];
    const taken = new Set<Target>();
    for (const kind of kinds) {
      for (const target of this.#targets[kind].get(path) ?? []) taken.add(target);
      this.#targets[kind].delete(path);
    }
    return taken;
  }
}
