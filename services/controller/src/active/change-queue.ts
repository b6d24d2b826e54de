import { RpcError } from "@millrace/rpc";
import type { Host } from "@millrace/runtime";
import { isStoreError, type StoreError } from "@millrace/zookeeper";
import type { Changes } from "../state/changes.ts";
import type { ClusterState } from "../state/cluster-state.ts";

const MAX_WAITING = 10_000;

export type Change<Result> = (state: ClusterState) => Result;

export interface ChangeSink {
  /** With `mustVerify`, it fails for a deposed controller even when there is nothing to write. */
  store(changes: Changes, mustVerify: boolean): Promise<void>;
  publish(changes: Changes): void;
  fail(error: StoreError): void;
}

interface Entry {
  /** Makes the change, and returns what to do once it is stored. */
  run(state: ClusterState): () => void;
  /** Set when a caller waits for the answer. */
  readonly reject?: (error: RpcError) => void;
}

/**
 * The only way to the state. Waiting changes run together and are stored as one batch. Nothing else runs
 * meanwhile, so whenever anything is published or answered, the state is exactly what ZooKeeper holds.
 */
export class ChangeQueue {
  readonly #host: Host;
  readonly #state: ClusterState;
  readonly #sink: ChangeSink;
  #waiting: Entry[] = [];
  #batch: Entry[] = [];
  #isBusy = false;
  #isClosed = false;

  constructor(host: Host, state: ClusterState, sink: ChangeSink) {
    this.#host = host;
    this.#state = state;
    this.#sink = sink;
  }

  /** Rejects with an RpcError. `onStored` runs after the batch is published and before the next starts. */
  submit<Result>(
    change: Change<Result>,
    onStored?: (result: Result, state: ClusterState) => void,
  ): Promise<Result> {
    if (this.#isClosed) return Promise.reject(resigned());
    if (this.#waiting.length >= MAX_WAITING) {
      return Promise.reject(new RpcError("unavailable", "the controller has too many changes waiting"));
    }
    return new Promise((resolve, reject) => {
      const run = (state: ClusterState): (() => void) => {
        const result = change(state);
        return () => {
          onStored?.(result, state);
          resolve(result);
        };
      };
      this.#add({ run, reject });
    });
  }

  /** For the controller's own work, which is never rejected, and is dropped when it resigns. */
  post<Result>(change: Change<Result>, onStored?: (result: Result) => void): void {
    if (this.#isClosed) return;
    this.#add({
      run(state) {
        const result = change(state);
        return () => onStored?.(result);
      },
    });
  }

  close(): void {
    this.#isClosed = true;
    for (const entry of [...this.#batch, ...this.#waiting.splice(0)]) entry.reject?.(resigned());
  }

  #add(entry: Entry): void {
    this.#waiting.push(entry);
    if (this.#isBusy) return;
    this.#isBusy = true;
    this.#host.clock.soon(() => void this.#drain().catch((error: unknown) => this.#host.fatal(error)));
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      this.#batch = this.#waiting;
      this.#waiting = [];
      const finishers = this.#batch.map((entry) => entry.run(this.#state));
      const changes = this.#state.takeChanges();
      try {
        await this.#sink.store(
          changes,
          this.#batch.some((entry) => entry.reject !== undefined),
        );
      } catch (error) {
        if (!isStoreError(error)) throw error;
        this.close();
        this.#sink.fail(error);
      }
      if (this.#isClosed) return;
      this.#sink.publish(changes);
      for (const finish of finishers) finish();
      this.#batch = [];
    }
    this.#isBusy = false;
  }
}

function resigned(): RpcError {
  return new RpcError("unavailable", "this controller is no longer active");
}
