import type { Clock, Timer } from "@millrace/runtime";
import { type Backend, BaseSession } from "../base-session.ts";
import { isStoreError, StoreError } from "../errors.ts";
import type { Stat, WatchEvent, Watcher } from "../store.ts";
import type { Hub } from "./hub.ts";
import { Lane } from "./lane.ts";
import type { TreeNode } from "./tree.ts";
import { Watches, type WatchKind } from "./watches.ts";

export type WriteFault = "lose-request" | "lose-reply";

export interface MemoryLink {
  readonly hub: Hub;
  readonly serverClock: Clock;
  readonly clock: Clock;
  readonly timeoutMs: number;
  delayMs(): number;
  takeWriteFault(): WriteFault | undefined;
}

interface Call {
  /** Runs on the server, and returns the delivery of the reply. */
  serve(): () => void;
  reject(error: StoreError): void;
  readonly isWrite: boolean;
}

function statOf({ version, czxid, ephemeralOwner }: Stat): Stat {
  return { version, czxid, ephemeralOwner };
}

/** Both ends of one session of the in-process store, and the simulated connection between them. */
export class MemorySession extends BaseSession {
  readonly id: string;
  readonly timeoutMs: number;
  readonly clock: Clock;
  readonly #link: MemoryLink;
  readonly #watches = new Watches<Watcher>();
  /** Unanswered. While connected all have been sent, and while disconnected none has. */
  readonly #calls = new Set<Call>();
  /** Fired on the server and not yet delivered. They are sent again after a reconnection. */
  readonly #notices = new Set<() => void>();
  #lanes: { readonly requests: Lane; readonly replies: Lane } | undefined;
  #serverExpiry: Timer | undefined;
  #clientExpiry: Timer | undefined;

  protected readonly backend: Backend = {
    get: (path, watcher) =>
      this.#read(path, "node", watcher, (node) => ({ data: node.data, stat: statOf(node) })),
    children: (path, watcher) => this.#read(path, "children", watcher, (node) => [...node.children].sort()),
    exists: (path, watcher) => this.#read(path, "exists", watcher, statOf),
    write: (ops) =>
      this.#call(true, () => this.#link.hub.write(ops, this.id).stats.map((stat) => stat?.version)),
  };

  constructor(link: MemoryLink) {
    super();
    this.#link = link;
    this.timeoutMs = link.timeoutMs;
    this.clock = link.clock;
    this.id = link.hub.open((event) => this.#notify(event));
    this.reconnect();
  }

  async close(): Promise<void> {
    if (this.#lanes !== undefined) this.#link.hub.end(this.id);
    this.#end("closed");
  }

  /** The server acts at once. The client learns of it after its delay, or when it reconnects. */
  expire(): void {
    this.#link.hub.end(this.id);
    this.#lanes?.replies.send(() => this.#end("expired"));
  }

  disconnect(): void {
    if (this.#lanes === undefined) return;
    this.#dropConnection("connection-loss");
    this.#serverExpiry = this.#link.serverClock.after(this.timeoutMs, () => this.#link.hub.end(this.id));
    this.#clientExpiry = this.clock.after(this.timeoutMs, () => this.#end("expired"));
    this.enter("disconnected");
  }

  reconnect(): void {
    if (this.hasEnded || this.#lanes !== undefined) return;
    this.#serverExpiry?.cancel();
    this.#clientExpiry?.cancel();
    if (!this.#link.hub.isLive(this.id)) {
      this.#end("expired");
      return;
    }
    const { serverClock, delayMs } = this.#link;
    this.#lanes = { requests: new Lane(serverClock, delayMs), replies: new Lane(this.clock, delayMs) };
    for (const notice of this.#notices) this.#lanes.replies.send(notice);
    for (const call of this.#calls) this.#send(call);
    this.enter("connected");
  }

  #read<T>(
    path: string,
    kind: WatchKind | "exists",
    watcher: Watcher | undefined,
    view: (node: TreeNode) => T,
  ): Promise<T | undefined> {
    return this.#call(false, () => {
      const node = this.#link.hub.tree.node(path);
      if (watcher !== undefined && (node !== undefined || kind === "exists")) {
        this.#watches.add(kind === "children" ? kind : "node", path, watcher);
      }
      return node && view(node);
    });
  }

  #call<T>(isWrite: boolean, run: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      const serve = (): (() => void) => {
        try {
          const result = run();
          return () => resolve(result);
        } catch (error) {
          if (!isStoreError(error)) throw error;
          return () => reject(error);
        }
      };
      const call = { serve, reject, isWrite };
      this.#calls.add(call);
      this.#send(call);
    });
  }

  #send(call: Call): void {
    this.#lanes?.requests.send(() => {
      if (!this.#link.hub.isLive(this.id)) return;
      const fault = call.isWrite ? this.#link.takeWriteFault() : undefined;
      const deliver = fault === "lose-request" ? undefined : call.serve();
      if (fault !== undefined) {
        this.#blip();
        return;
      }
      this.#lanes?.replies.send(() => {
        this.#calls.delete(call);
        deliver?.();
      });
    });
  }

  #blip(): void {
    this.disconnect();
    this.reconnect();
  }

  #notify(event: WatchEvent): void {
    for (const watcher of this.#watches.take(event)) {
      const notice = (): void => {
        this.#notices.delete(notice);
        watcher(event);
      };
      this.#notices.add(notice);
      this.#lanes?.replies.send(notice);
    }
  }

  #dropConnection(code: "connection-loss" | "session-expired"): void {
    this.#lanes?.requests.close();
    this.#lanes?.replies.close();
    this.#lanes = undefined;
    for (const call of this.#calls) call.reject(new StoreError(code));
    this.#calls.clear();
  }

  #end(state: "expired" | "closed"): void {
    this.#clientExpiry?.cancel();
    this.#dropConnection("session-expired");
    this.enter(state);
  }
}
