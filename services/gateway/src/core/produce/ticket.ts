import type { Int64 } from "@millrace/protocol";
import type { NewRecord } from "@millrace/records";
import type { Clock, Timer } from "@millrace/runtime";
import { GatewayError } from "../failure.ts";
import type { Failure, ProduceResult } from "../messages.ts";

/** One record on its way to a partition. */
export interface Entry extends NewRecord {
  readonly ticket: Ticket;
  readonly index: number;
  readonly partition: number;
  readonly timestamp: Int64;
  readonly sizeBytes: number;
  /** It is in flight, or an attempt ended with no verdict, so it may be in the log. */
  isInDoubt: boolean;
}

const TIMED_OUT = new GatewayError("DEADLINE_EXCEEDED", "The record was not acknowledged within its timeout.")
  .failure;

/** Collects the results of one request's records, and ends the wait at its timeout. */
export class Ticket {
  readonly results: Promise<ProduceResult[]>;
  readonly entries: Entry[] = [];
  /** What last held a record up, which explains a timeout. */
  obstacle: Failure | undefined;
  readonly #results: (ProduceResult | undefined)[];
  readonly #timer: Timer;
  #resolve: (results: ProduceResult[]) => void = () => {};
  #openCount: number;

  constructor(clock: Clock, count: number, timeoutMs: number) {
    this.#results = Array.from({ length: count });
    this.#openCount = count;
    this.results = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#timer = clock.after(timeoutMs, () => {
      for (const entry of this.entries) this.fail(entry, this.obstacle ?? TIMED_OUT);
    });
  }

  get isDone(): boolean {
    return this.#openCount === 0;
  }

  /** Only a record's first result counts. */
  settle(index: number, result: ProduceResult): void {
    if (this.#results[index] !== undefined) return;
    this.#results[index] = result;
    if (--this.#openCount > 0) return;
    this.#timer.cancel();
    this.#resolve(this.#results.filter((each) => each !== undefined));
  }

  fail({ index, partition, timestamp, isInDoubt }: Entry, cause: Failure): void {
    const field = cause.code === "INVALID_ARGUMENT" ? `records[${index}]` : cause.field;
    this.settle(index, {
      partition,
      offset: -1,
      timestampMs: timestamp,
      failure: { ...cause, field, outcomeUnknown: isInDoubt },
    });
  }
}
