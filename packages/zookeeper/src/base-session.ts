import type { Clock } from "@millrace/runtime";
import { StoreError } from "./errors.ts";
import { checkOps, checkPath } from "./requests.ts";
import type { Op, Session, SessionState, Stat, Watcher, Znode } from "./store.ts";

const MAX_CALLS_IN_FLIGHT = 500_000;

/** The reads and writes of one implementation. They get only valid requests. */
export interface Backend {
  get(path: string, watcher?: Watcher): Promise<Znode | undefined>;
  children(path: string, watcher?: Watcher): Promise<string[] | undefined>;
  exists(path: string, watcher?: Watcher): Promise<Stat | undefined>;
  /** Resolves with the new version for each `set`, in its op's place. */
  write(ops: readonly Op[]): Promise<readonly (number | undefined)[]>;
}

/** What both implementations share: checks of requests, and the session's state. */
export abstract class BaseSession implements Session {
  abstract readonly id: string;
  abstract readonly timeoutMs: number;
  abstract readonly clock: Clock;
  protected abstract readonly backend: Backend;
  readonly #listeners = new Set<(state: SessionState) => void>();
  #state: SessionState = "connected";
  #callsInFlight = 0;

  abstract close(): Promise<void>;

  get state(): SessionState {
    return this.#state;
  }

  onState(listener: (state: SessionState) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  get(path: string, watcher?: Watcher): Promise<Znode | undefined> {
    return this.#call(path, () => this.backend.get(path, watcher));
  }

  children(path: string, watcher?: Watcher): Promise<string[] | undefined> {
    return this.#call(path, () => this.backend.children(path, watcher));
  }

  exists(path: string, watcher?: Watcher): Promise<Stat | undefined> {
    return this.#call(path, () => this.backend.exists(path, watcher));
  }

  async create(path: string, data: string, options: { readonly ephemeral?: boolean } = {}): Promise<void> {
    await this.#write([{ type: "create", path, data, ephemeral: options.ephemeral }]);
  }

  async set(path: string, data: string, version: number): Promise<number> {
    const [newVersion] = await this.#write([{ type: "set", path, data, version }]);
    if (newVersion === undefined) throw new StoreError("connection-loss", { path });
    return newVersion;
  }

  async remove(path: string, version: number): Promise<void> {
    await this.#write([{ type: "remove", path, version }]);
  }

  async multi(ops: readonly Op[]): Promise<void> {
    await this.#write([...ops]);
  }

  protected get hasEnded(): boolean {
    return this.#state === "expired" || this.#state === "closed";
  }

  protected enter(state: SessionState): void {
    if (this.hasEnded || state === this.#state) return;
    this.#state = state;
    for (const listener of [...this.#listeners]) listener(state);
  }

  #write(ops: readonly Op[]): Promise<readonly (number | undefined)[]> {
    checkOps(ops);
    return this.#call(ops[0]?.path ?? "/", () => this.backend.write(ops));
  }

  async #call<T>(path: string, send: () => Promise<T>): Promise<T> {
    checkPath(path);
    if (this.hasEnded) throw new StoreError("session-expired", { path });
    if (this.#callsInFlight >= MAX_CALLS_IN_FLIGHT) {
      throw new StoreError("too-large", {
        message: `${MAX_CALLS_IN_FLIGHT} calls to ZooKeeper are waiting already.`,
      });
    }
    this.#callsInFlight++;
    try {
      return await send();
    } finally {
      this.#callsInFlight--;
    }
  }
}
