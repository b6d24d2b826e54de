import { type Clock, ConditionVariable, type Timer } from "@millrace/runtime";
import type { Store } from "@millrace/zookeeper";

/** An ensemble that elects a new leader is back well within this. */
export const ZOOKEEPER_GRACE_MS = 5000;

/** What a caller is told. It leaves out the address, since that caller may have no rights. */
export const ZOOKEEPER_DOWN =
  "ZooKeeper does not answer, and the controller cannot work without it. Start ZooKeeper, or repair the network to it.";

/** Whether this service reaches ZooKeeper, so that it can say why the controller does nothing. */
export class ZooKeeperStatus {
  readonly #changed = new ConditionVariable();
  readonly #listeners = new Set<() => void>([this.#changed.notifyAll]);
  #state: "connected" | "reconnecting" | "down" = "connected";
  #grace: Timer | undefined;
  #dataProblem: string | undefined;

  get isConnected(): boolean {
    return this.#state === "connected";
  }

  /** It has been out of reach for the whole grace period. */
  get isDown(): boolean {
    return this.#state === "down";
  }

  /** Set while it answers, but is empty, outdated or being rebuilt. */
  get dataProblem(): string | undefined {
    return this.isConnected ? this.#dataProblem : undefined;
  }

  /** Waiting for the controller is of no use. */
  get isUnusable(): boolean {
    return this.isDown || this.dataProblem !== undefined;
  }

  /** Why no controller can work with it, if that is so. */
  get problem(): string | undefined {
    return this.isConnected ? this.#dataProblem : ZOOKEEPER_DOWN;
  }

  setDataProblem(problem: string | undefined): void {
    this.#dataProblem = problem;
    for (const listener of [...this.#listeners]) listener();
  }

  /** The same store, whose sessions this follows. */
  observe(store: Store, clock: Clock): Store {
    return {
      connect: async (signal) => {
        const session = await store.connect(signal);
        this.#setState("connected");
        session.onState((state) => {
          if (state === "connected") this.#setState("connected");
          else if (this.isConnected && !signal?.aborted) {
            this.#setState("reconnecting");
            this.#grace = clock.after(ZOOKEEPER_GRACE_MS, () => this.#setState("down"));
          }
        });
        return session;
      },
    };
  }

  /**
   * Starts the work once ZooKeeper is in reach, and stops waiting for it if ZooKeeper goes down or loses its data.
   * `onDown` then gives the result, and is told whether the work was started.
   */
  async whileUp<Result>(
    work: () => Promise<Result>,
    onDown: (wasStarted: boolean) => Result | Promise<Result>,
  ): Promise<Result> {
    if (this.#state === "reconnecting") await this.#changed.wait();
    if (this.isUnusable) return onDown(false);
    let listener = (): void => {};
    try {
      const outcome = await new Promise<{ result: Result } | undefined>((resolve, reject) => {
        listener = (): void => void (this.isUnusable && resolve(undefined));
        this.#listeners.add(listener);
        work().then((result) => resolve({ result }), reject);
      });
      return outcome === undefined ? onDown(true) : outcome.result;
    } finally {
      this.#listeners.delete(listener);
    }
  }

  close(): void {
    if (!this.isConnected) this.#setState("down");
  }

  #setState(state: "connected" | "reconnecting" | "down"): void {
    this.#grace?.cancel();
    this.#state = state;
    for (const listener of [...this.#listeners]) listener();
  }
}
