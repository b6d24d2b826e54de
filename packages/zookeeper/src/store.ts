import type { Clock } from "@millrace/runtime";

/** The coordination store: ZooKeeper, or the in-process store that stands in for it. */
export interface Store {
  /** Opens a new session, or rejects with "unreachable" or "no-auth" within the connection timeout. */
  connect(signal?: AbortSignal): Promise<Session>;
}

/** "expired" and "closed" are final: connect again for a new session. */
export type SessionState = "connected" | "disconnected" | "expired" | "closed";

export interface Stat {
  /** Starts at 0 and rises by one with each `set`. */
  readonly version: number;
  /** The transaction that created the node. Later nodes have higher ones. */
  readonly czxid: number;
  /** The `id` of the session that an ephemeral node lives by. */
  readonly ephemeralOwner: string | undefined;
}

export interface Znode {
  readonly data: string;
  readonly stat: Stat;
}

export interface WatchEvent {
  readonly type: "created" | "deleted" | "changed" | "children";
  readonly path: string;
}

/**
 * Fires at most once. It survives a reconnection, and dies silently with its session.
 * One function, set twice on the same thing, fires once.
 */
export type Watcher = (event: WatchEvent) => void;

/** Matches every version. */
export const ANY_VERSION = -1;

export type Op =
  | { readonly type: "create"; readonly path: string; readonly data: string; readonly ephemeral?: boolean }
  | { readonly type: "set"; readonly path: string; readonly data: string; readonly version: number }
  | { readonly type: "remove"; readonly path: string; readonly version: number }
  | { readonly type: "check"; readonly path: string; readonly version: number };

export type StoreReader = Pick<Session, "get" | "children" | "exists">;

/**
 * Calls are applied and answered in the order made, so many can be in flight. One made while
 * disconnected waits for the reconnection or the expiry. A lost connection fails every call made before
 * it. Every failure is a StoreError.
 */
export interface Session {
  readonly id: string;
  readonly state: SessionState;
  /** As granted by the server. */
  readonly timeoutMs: number;
  /** The clock by which it times out. */
  readonly clock: Clock;
  /** Returns a function to stop listening. */
  onState(listener: (state: SessionState) => void): () => void;

  /** Undefined when there is no such node, and then no watch is set. */
  get(path: string, watcher?: Watcher): Promise<Znode | undefined>;
  /** Sorted names. Undefined when there is no such node, and then no watch is set. */
  children(path: string, watcher?: Watcher): Promise<string[] | undefined>;
  /** Sets its watch whether or not the node exists. */
  exists(path: string, watcher?: Watcher): Promise<Stat | undefined>;

  create(path: string, data: string, options?: { readonly ephemeral?: boolean }): Promise<void>;
  /** Resolves with the new version. */
  set(path: string, data: string, version: number): Promise<number>;
  remove(path: string, version: number): Promise<void>;
  /** All or nothing. A refusal names the op in `opIndex`. */
  multi(ops: readonly Op[]): Promise<void>;

  /** Removes the session's ephemeral nodes if the server is in reach. Never rejects. */
  close(): Promise<void>;
}
