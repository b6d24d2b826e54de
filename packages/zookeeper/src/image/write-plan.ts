import { MAX_REQUEST_BYTES, opBytes } from "../requests.ts";
import { ANY_VERSION, type Op } from "../store.ts";

/** Leaves room for the controller's fence and counter. */
const MAX_MULTI_BYTES = MAX_REQUEST_BYTES - 1024;
/** The most data that the controller puts in one znode. */
export const MAX_ZNODE_BYTES = 900 * 1024;

/** An op that is larger than `maxBytes` goes alone. */
export function splitIntoMultis(ops: readonly Op[], maxBytes = MAX_MULTI_BYTES): Op[][] {
  let multi: Op[] = [];
  const multis = [multi];
  let bytes = 0;
  for (const op of ops) {
    const size = opBytes(op);
    if (bytes > 0 && bytes + size > maxBytes) {
      multi = [];
      multis.push(multi);
      bytes = 0;
    }
    multi.push(op);
    bytes += size;
  }
  return multis;
}

function split(path: string): [parent: string, name: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, slash), path.slice(slash + 1)];
}

/** Turns "this node should hold that" into ops, by knowing which of the controller's nodes exist. */
export class WritePlan {
  /** The names of each known node's children. Leaves have no entry. The root is "". */
  readonly #children = new Map<string, Set<string>>();
  #ops: Op[] = [];

  /** Notes a node that exists, and so its ancestors. */
  markExisting(path: string): void {
    if (this.has(path)) return;
    const [parent, name] = split(path);
    this.markExisting(parent);
    this.#children.set(parent, (this.#children.get(parent) ?? new Set<string>()).add(name));
  }

  has(path: string): boolean {
    const [parent, name] = split(path);
    return path === "" || (this.#children.get(parent)?.has(name) ?? false);
  }

  hasChildren(path: string): boolean {
    return (this.#children.get(path)?.size ?? 0) > 0;
  }

  put(path: string, data: string): void {
    if (this.has(path)) {
      this.#ops.push({ type: "set", path, data, version: ANY_VERSION });
      return;
    }
    const [parent] = split(path);
    if (!this.has(parent)) this.put(parent, "");
    this.#ops.push({ type: "create", path, data });
    this.markExisting(path);
  }

  /** Removes the node, if it exists, and all below it. */
  remove(path: string): void {
    if (!this.has(path)) return;
    for (const child of this.#children.get(path) ?? []) this.remove(`${path}/${child}`);
    const [parent, name] = split(path);
    this.#children.delete(path);
    this.#children.get(parent)?.delete(name);
    this.#ops.push({ type: "remove", path, version: ANY_VERSION });
  }

  takeOps(): Op[] {
    const ops = this.#ops;
    this.#ops = [];
    return ops;
  }
}
