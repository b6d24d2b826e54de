import { StoreError, type StoreErrorCode } from "../errors.ts";
import { parentOf } from "../requests.ts";
import { ANY_VERSION, type Op, type Stat, type WatchEvent } from "../store.ts";

export interface TreeNode extends Stat {
  readonly data: string;
  /** The last transaction that changed its data. */
  readonly mzxid: number;
  /** The last transaction that changed its list of children. */
  pzxid: number;
  readonly children: Set<string>;
}

/** A persistent node as it is saved, or only its path once it is gone. Parents come first. */
export type SavedNode =
  readonly [path: string, data: string, version: number, czxid: number] | readonly [path: string];

export interface SavedChange {
  readonly zxid: number;
  readonly nodes: readonly SavedNode[];
}

export interface Applied {
  /** Each op's node as that op left it. */
  readonly stats: readonly (TreeNode | undefined)[];
  readonly events: readonly WatchEvent[];
}

const EVENT_TYPES = { create: "created", set: "changed", remove: "deleted" } as const;

function newNode(data: string, version: number, czxid: number, ephemeralOwner?: string): TreeNode {
  return { data, version, czxid, mzxid: czxid, pzxid: czxid, ephemeralOwner, children: new Set() };
}

/** The znodes, and ZooKeeper's rules for changing them. No I/O. */
export class Tree {
  /** A node is always inserted after its parent. */
  readonly #nodes = new Map([["/", newNode("", 0, 0)]]);
  readonly #ephemerals = new Map<string, string>();
  #zxid = 0;
  /** Sees each change before anyone else does. If it throws, the change is undone. */
  save: ((change: SavedChange) => void) | undefined;

  get zxid(): number {
    return this.#zxid;
  }

  node(path: string): TreeNode | undefined {
    return this.#nodes.get(path);
  }

  /** Applies all of the ops, or throws a StoreError and applies none. */
  apply(ops: readonly Op[], sessionId: string): Applied {
    const zxid = this.#zxid + 1;
    const undo: [string, TreeNode | undefined][] = [];
    const stats: (TreeNode | undefined)[] = [];
    const events: WatchEvent[] = [];
    const nodes: SavedNode[] = [];
    try {
      for (const [opIndex, op] of ops.entries()) {
        const { path } = op;
        const before = this.#nodes.get(path);
        const errorCode = this.#errorFor(op, before);
        if (errorCode !== undefined) throw new StoreError(errorCode, { path, opIndex });
        const after = nodeAfter(op, before, zxid, sessionId);
        stats.push(after);
        if (op.type === "check") continue;
        undo.push([path, before]);
        this.#put(path, after);
        events.push({ type: EVENT_TYPES[op.type], path });
        if (op.type !== "set") events.push({ type: "children", path: parentOf(path) });
        if ((after ?? before)?.ephemeralOwner === undefined) nodes.push(saved(path, after));
      }
      // Saved even with no persistent node in it, so that no czxid is given out twice.
      if (events.length > 0) this.save?.({ zxid, nodes });
    } catch (error) {
      for (const [path, node] of undo.reverse()) this.#put(path, node);
      throw error;
    }
    if (events.length > 0) this.#commit(zxid, events);
    return { stats, events };
  }

  /** Needs no saving, and so cannot fail: ephemeral nodes do not outlive the process. */
  removeEphemerals(sessionId: string): WatchEvent[] {
    const events: WatchEvent[] = [];
    for (const [path, owner] of this.#ephemerals) {
      if (owner !== sessionId) continue;
      this.#put(path, undefined);
      events.push({ type: "deleted", path }, { type: "children", path: parentOf(path) });
    }
    if (events.length > 0) this.#commit(this.#zxid + 1, events);
    return events;
  }

  snapshot(): SavedChange {
    const persistent = [...this.#nodes].filter(([, node]) => node.ephemeralOwner === undefined);
    return { zxid: this.#zxid, nodes: persistent.map(([path, node]) => saved(path, node)) };
  }

  restore({ zxid, nodes }: SavedChange): void {
    this.#zxid = zxid;
    for (const entry of nodes) {
      const [path] = entry;
      const children = this.#nodes.get(path)?.children ?? new Set();
      this.#put(
        path,
        entry.length === 1 ? undefined : { ...newNode(entry[1], entry[2], entry[3]), children },
      );
    }
  }

  #commit(zxid: number, events: readonly WatchEvent[]): void {
    this.#zxid = zxid;
    for (const { type, path } of events) {
      const parent = type === "children" ? this.#nodes.get(path) : undefined;
      if (parent !== undefined) parent.pzxid = zxid;
    }
  }

  #errorFor(op: Op, node: TreeNode | undefined): StoreErrorCode | undefined {
    if (op.type === "create") {
      const parent = this.#nodes.get(parentOf(op.path));
      if (parent === undefined) return "no-node";
      if (node !== undefined) return "node-exists";
      return parent.ephemeralOwner === undefined ? undefined : "ephemeral-parent";
    }
    if (node === undefined) return "no-node";
    if (op.type === "remove" && op.path === "/") return "bad-request";
    if (op.version !== ANY_VERSION && op.version !== node.version) return "bad-version";
    return op.type === "remove" && node.children.size > 0 ? "not-empty" : undefined;
  }

  #put(path: string, node: TreeNode | undefined): void {
    const siblings = path === "/" ? undefined : this.#nodes.get(parentOf(path))?.children;
    const name = path.slice(path.lastIndexOf("/") + 1);
    if (node === undefined) {
      this.#nodes.delete(path);
      this.#ephemerals.delete(path);
      siblings?.delete(name);
    } else {
      this.#nodes.set(path, node);
      if (node.ephemeralOwner !== undefined) this.#ephemerals.set(path, node.ephemeralOwner);
      siblings?.add(name);
    }
  }
}

function nodeAfter(
  op: Op,
  node: TreeNode | undefined,
  zxid: number,
  sessionId: string,
): TreeNode | undefined {
  if (op.type === "create") return newNode(op.data, 0, zxid, op.ephemeral ? sessionId : undefined);
  if (op.type === "set" && node !== undefined)
    return { ...node, data: op.data, version: node.version + 1, mzxid: zxid };
  return op.type === "check" ? node : undefined;
}

function saved(path: string, node: TreeNode | undefined): SavedNode {
  return node === undefined ? [path] : [path, node.data, node.version, node.czxid];
}
