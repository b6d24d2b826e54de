import type { Int64 } from "@millrace/protocol";
import type { NewRecord } from "@millrace/records";
import type { Clock, Timer } from "@millrace/runtime";
import { GatewayError } from "../messages/errors.ts";
import type { Failure, ProduceResult } from "../messages/types.ts";

/** One record on its way to a partition. */
export interface QueuedRecord extends NewRecord {
  readonly pending: PendingProduce;
  readonly index: number;
  readonly partition: number;
  readonly timestamp: Int64;
  readonly sizeBytes: number;
  /** It is in flight, or an attempt ended with an unknown outcome, so it may be in the log. */
  inDoubt: boolean;
}

const TIMED_OUT = new GatewayError("DEADLINE_EXCEEDED", "The record was not acknowledged within its timeout.")
  .failure;

/** Collects the results of one request's records, and ends the wait at its timeout. */
export class PendingProduce {
  readonly results: Promise<ProduceResult[]>;
  readonly entries: QueuedRecord[] = [];
  /** The last retriable failure, which explains a timeout. */
  lastFailure: Failure | undefined;
  /** It has holes until the last result is in. */
  readonly #results: ProduceResult[];
  readonly #timer: Timer;
  #resolve: (results: ProduceResult[]) => void = () => {};
  #openCount: number;

  constructor(clock: Clock, count: number, timeoutMs: number) {
    this.#results = new Array(count);
    this.#openCount = count;
    this.results = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#timer = clock.after(timeoutMs, () => {
      for (const entry of this.entries) this.fail(entry, this.lastFailure ?? TIMED_OUT);
    });
  }

  get isDone(): boolean {
    return this.#openCount === 0;
  }

  /** Only a record's first result counts. */
  complete(index: number, result: ProduceResult): void {
    if (this.#results[index] !== undefined) return;
    this.#results[index] = result;
    if (--this.#openCount > 0) return;
    this.#timer.cancel();
    this.#resolve(this.#results);
  }

  fail({ index, partition, timestamp, inDoubt }: QueuedRecord, cause: Failure): void {
    const field = cause.code === "INVALID_ARGUMENT" ? `records[${index}]` : cause.field;
    this.complete(index, {
      partition,
      offset: -1,
      timestampMs: timestamp,
      failure: { ...cause, field, outcomeUnknown: inDoubt },
    });
  }
}
