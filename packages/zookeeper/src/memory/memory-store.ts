import { type Clock, sleep } from "@millrace/runtime";
import { StoreError } from "../errors.ts";
import type { Session, Store } from "../store.ts";
import { MemoryServer } from "./memory-server.ts";
import { MemorySession, type WriteFault } from "./memory-session.ts";
import { type SavedChange, Tree } from "./tree.ts";

const DEFAULT_SESSION_TIMEOUT_MS = 6000;
const CONNECT_RETRY_MS = 100;

export interface MemoryClientOptions {
  readonly sessionTimeoutMs?: number;
  /** The client's own clock, if it can pause while the store runs on. */
  readonly clock?: Clock;
}

/** A ZooKeeper inside the process. Given the same clock and calls, it always does the same. */
export class MemoryStore implements Store {
  readonly #clock: Clock;
  readonly #server: MemoryServer;

  constructor(clock: Clock, tree?: Tree) {
    this.#clock = clock;
    this.#server = new MemoryServer(tree);
  }

  connect(signal?: AbortSignal): Promise<Session> {
    return this.client().connect(signal);
  }

  /** The persistent nodes, as a backup has them. */
  snapshot(): SavedChange {
    return this.#server.tree.snapshot();
  }

  /** Puts a backup in place of the data, or nothing. A session learns that it has ended when its client expires it. */
  restore(backup?: SavedChange): void {
    const tree = new Tree();
    if (backup !== undefined) tree.restore(backup);
    this.#server.replaceTree(tree);
  }

  /** One process's way to the store, with faults of its own. */
  client(options: MemoryClientOptions = {}): MemoryClient {
    return new MemoryClient(this.#server, this.#clock, options);
  }
}

export class MemoryClient implements Store {
  /** Asked for each request, reply and watch event. Order is kept. */
  delayMs: () => number = () => 0;
  readonly #server: MemoryServer;
  readonly #serverClock: Clock;
  readonly #clock: Clock;
  readonly #timeoutMs: number;
  readonly #sessions = new Set<MemorySession>();
  readonly #writeFaults: WriteFault[] = [];
  #isCutOff = false;

  constructor(server: MemoryServer, serverClock: Clock, options: MemoryClientOptions) {
    this.#server = server;
    this.#serverClock = serverClock;
    this.#clock = options.clock ?? serverClock;
    this.#timeoutMs = options.sessionTimeoutMs ?? DEFAULT_SESSION_TIMEOUT_MS;
  }

  async connect(signal?: AbortSignal): Promise<Session> {
    const deadlineMs = this.#clock.monotonicMs() + this.#timeoutMs;
    while (this.#isCutOff && !signal?.aborted && this.#clock.monotonicMs() < deadlineMs) {
      await sleep(this.#clock, CONNECT_RETRY_MS, signal);
    }
    if (this.#isCutOff || signal?.aborted) throw new StoreError("unreachable");
    const session = new MemorySession({
      server: this.#server,
      serverClock: this.#serverClock,
      clock: this.#clock,
      timeoutMs: this.#timeoutMs,
      delayMs: () => this.delayMs(),
      takeWriteFault: () => this.#writeFaults.shift(),
    });
    this.#sessions.add(session);
    session.onState((state) => {
      if (state === "expired" || state === "closed") this.#sessions.delete(session);
    });
    return session;
  }

  /** Expires this client's sessions on the server, now. */
  expire(): void {
    for (const session of [...this.#sessions]) session.expire();
  }

  /** Calls in flight fail, and sessions expire after their timeout unless healed. It also models a crash. */
  cutOff(): void {
    this.#isCutOff = true;
    for (const session of [...this.#sessions]) session.disconnect();
  }

  heal(): void {
    this.#isCutOff = false;
    for (const session of [...this.#sessions]) session.reconnect();
  }

  /** The next write is applied, and the connection then drops for a moment before the reply. */
  loseNextReply(): void {
    this.#writeFaults.push("lose-reply");
  }

  /** The connection drops for a moment before the next write is applied. */
  loseNextRequest(): void {
    this.#writeFaults.push("lose-request");
  }
}
