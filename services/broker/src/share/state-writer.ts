import { ErrorCode } from "@millrace/protocol";
import type { ShareGeneration } from "@millrace/rpc";
import { type Host, sleep } from "@millrace/runtime";
import type { InFlightRecords } from "./core/in-flight-records.ts";
import type { ShareStateClient } from "./state-client.ts";

const RETRY_MS = 100;

export interface StateWriterOptions {
  readonly host: Host;
  readonly client: ShareStateClient;
  readonly generation: ShareGeneration | null;
  readonly inFlight: InFlightRecords;
  /** Aborts when the share partition closes. */
  readonly signal: AbortSignal;
  onStored(): void;
  /** Another leader has loaded the state, or an operator has reset or deleted it. */
  onFenced(): void;
}

interface Round {
  readonly stored: Promise<boolean>;
  resolve(isStored: boolean): void;
}

/** Stores a share partition's changes, one write at a time. Those made meanwhile share the next write. */
export class StateWriter {
  /** The last write failed, and is being tried again. */
  isFailing = false;
  /** The coordinator has no memory for the state to grow. */
  isFull = false;
  readonly #options: StateWriterOptions;
  #current: Round | undefined;
  #next: Round | undefined;

  constructor(options: StateWriterOptions) {
    this.#options = options;
    options.signal.addEventListener("abort", () => {
      this.#current?.resolve(false);
      this.#next?.resolve(false);
    });
  }

  get isIdle(): boolean {
    return this.#current === undefined && this.#next === undefined;
  }

  /** Gives true once every change so far is durable, and false if the share partition closes first. */
  store(): Promise<boolean> {
    const { host, signal } = this.#options;
    if (signal.aborted) return Promise.resolve(false);
    if (this.#next !== undefined) return this.#next.stored;
    let resolve: Round["resolve"] = () => undefined;
    const stored = new Promise<boolean>((settle) => {
      resolve = settle;
    });
    this.#next = { stored, resolve };
    if (this.#current === undefined) this.#drain().catch(host.fatal);
    return stored;
  }

  async #drain(): Promise<void> {
    const { inFlight, signal, onStored } = this.#options;
    while (this.#next !== undefined && !signal.aborted) {
      const round = this.#next;
      this.#current = round;
      this.#next = undefined;
      const taken = inFlight.takeChanges();
      await this.#write(taken);
      if (signal.aborted) return;
      inFlight.onStored(taken.changes);
      round.resolve(true);
      onStored();
    }
    this.#current = undefined;
  }

  async #write({ startOffset, changes }: ReturnType<InFlightRecords["takeChanges"]>): Promise<void> {
    const { host, client, generation, signal, onFenced } = this.#options;
    while (!signal.aborted) {
      const outcome = await client.write(generation, startOffset, changes.batches);
      this.isFailing = typeof outcome === "number";
      if (typeof outcome !== "number") {
        this.isFull = outcome.isFull;
        return;
      }
      if (outcome === ErrorCode.FENCED_LEADER_EPOCH || outcome === ErrorCode.FENCED_STATE_EPOCH) onFenced();
      else host.metrics.counter("millrace_share_write_failures_total", "state").add();
      await sleep(host.clock, RETRY_MS, signal);
    }
  }
}
