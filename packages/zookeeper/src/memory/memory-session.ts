import type { Clock, Timer } from "@millrace/runtime";
import { type Backend, BaseSession } from "../base-session.ts";
import { isStoreError, StoreError } from "../errors.ts";
import type { Stat, WatchEvent, Watcher } from "../store.ts";
import { DelayedChannel } from "./delayed-channel.ts";
import type { MemoryServer } from "./memory-server.ts";
import type { TreeNode } from "./tree.ts";
import { Watches, type WatchKind } from "./watches.ts";

export type WriteFault = "lose-request" | "lose-reply";

export interface MemoryLink {
  readonly server: MemoryServer;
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
  readonly #pendingEvents = new Set<() => void>();
  #channels: { readonly requests: DelayedChannel; readonly replies: DelayedChannel } | undefined;
  #serverExpiry: Timer | undefined;
  #clientExpiry: Timer | undefined;

  protected readonly backend: Backend = {
    get: (path, watcher) =>
      this.#read(path, "node", watcher, (node) => ({ data: node.data, stat: statOf(node) })),
    children: (path, watcher) => this.#read(path, "children", watcher, (node) => [...node.children].sort()),
    exists: (path, watcher) => this.#read(path, "exists", watcher, statOf),
    write: (ops) =>
      this.#call(true, () => this.#link.server.write(ops, this.id).stats.map((stat) => stat?.version)),
  };

  constructor(link: MemoryLink) {
    super();
    this.#link = link;
    this.timeoutMs = link.timeoutMs;
    this.clock = link.clock;
    this.id = link.server.open((event) => this.#notify(event));
    this.reconnect();
  }

  async close(): Promise<void> {
    if (this.#channels !== undefined) this.#link.server.end(this.id);
    this.#end("closed");
  }

  /** The server acts at once. The client learns of it after its delay, or when it reconnects. */
  expire(): void {
    this.#link.server.end(this.id);
    this.#channels?.replies.send(() => this.#end("expired"));
  }

  disconnect(): void {
    if (this.#channels === undefined) return;
    this.#dropConnection("connection-loss");
    this.#serverExpiry = this.#link.serverClock.after(this.timeoutMs, () => this.#link.server.end(this.id));
    this.#clientExpiry = this.clock.after(this.timeoutMs, () => this.#end("expired"));
    this.enter("disconnected");
  }

  reconnect(): void {
    if (this.hasEnded || this.#channels !== undefined) return;
    this.#serverExpiry?.cancel();
    this.#clientExpiry?.cancel();
    if (!this.#link.server.isLive(this.id)) {
      this.#end("expired");
      return;
    }
    const { serverClock, delayMs } = this.#link;
    this.#channels = {
      requests: new DelayedChannel(serverClock, delayMs),
      replies: new DelayedChannel(this.clock, delayMs),
    };
    for (const deliverEvent of this.#pendingEvents) this.#channels.replies.send(deliverEvent);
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
      const node = this.#link.server.tree.node(path);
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
    this.#channels?.requests.send(() => {
      if (!this.#link.server.isLive(this.id)) return;
      const fault = call.isWrite ? this.#link.takeWriteFault() : undefined;
      const deliver = fault === "lose-request" ? undefined : call.serve();
      if (fault !== undefined) {
        this.#dropAndReconnect();
        return;
      }
      this.#channels?.replies.send(() => {
        this.#calls.delete(call);
        deliver?.();
      });
    });
  }

  #dropAndReconnect(): void {
    this.disconnect();
    this.reconnect();
  }

  #notify(event: WatchEvent): void {
    for (const watcher of this.#watches.take(event)) {
      const deliverEvent = (): void => {
        this.#pendingEvents.delete(deliverEvent);
        watcher(event);
      };
      this.#pendingEvents.add(deliverEvent);
      this.#channels?.replies.send(deliverEvent);
    }
  }

  #dropConnection(code: "connection-loss" | "session-expired"): void {
    this.#channels?.requests.close();
    this.#channels?.replies.close();
    this.#channels = undefined;
    for (const call of this.#calls) call.reject(new StoreError(code));
    this.#calls.clear();
  }

  #end(state: "expired" | "closed"): void {
    this.#clientExpiry?.cancel();
    this.#dropConnection("session-expired");
    this.enter(state);
  }
}
