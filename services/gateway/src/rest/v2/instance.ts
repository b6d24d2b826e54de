import type { Timer } from "@millrace/runtime";
import { Consumer, type ConsumerOptions } from "../../core/consume/consumer.ts";
import { ASSIGNORS, COMMIT_INTERVAL_MS, SESSION_TIMEOUT_MS } from "../../core/consume/subscribe.ts";
import type { Call } from "../../core/core.ts";
import type { PartitionOffset, Position, ReadRecord, TopicPartition } from "../../core/messages.ts";
import { commitOffsets, NO_SEAT } from "../../core/offsets.ts";
import { keyOf } from "../../core/partitions.ts";
import { onAbort } from "../../core/waiting.ts";
import { RestError } from "../errors.ts";
import { bytesIn, type Format } from "../formats.ts";

const MAX_RECORDS_PER_POLL = 10_000;

export interface InstanceOptions {
  readonly group: string;
  readonly format: Format;
  readonly start: Position;
  readonly committedOnly: boolean;
  readonly commitsAutomatically: boolean;
  readonly minBytes: number;
  readonly pollTimeoutMs: number;
}

/** A consumer that is driven by requests. As in the Java client, a poll acknowledges the one before it. */
export class Instance {
  readonly options: InstanceOptions;
  readonly #call: Call;
  #source: ConsumerOptions["source"] | undefined;
  #consumer: Consumer | undefined;
  /** Taken from the consumer, and kept for the next poll if this one's client has gone. */
  #gathered: ReadRecord[] = [];
  #handedSequence = 0;
  #idle: Timer | undefined;

  constructor(call: Call, options: InstanceOptions) {
    this.#call = call;
    this.options = options;
    onAbort(call.signal, () => this.#idle?.cancel());
    this.touch();
  }

  get clientAddress(): string {
    return this.#call.origin.clientAddress;
  }

  get source(): ConsumerOptions["source"] | undefined {
    return this.#source;
  }

  get partitions(): TopicPartition[] {
    return this.#consumer?.partitions ?? [];
  }

  touch(): void {
    this.#idle?.cancel();
    if (!this.#call.signal.aborted)
      this.#idle = this.#call.clock.after(this.#timeoutMs, () => this.#call.end());
  }

  /** With no source, it reads nothing. */
  async readFrom(source: ConsumerOptions["source"] | undefined): Promise<void> {
    while (this.#consumer) {
      const old = this.#consumer;
      old.ack(this.#handedSequence);
      old.close();
      await old.closed;
      if (this.#consumer === old) this.#forget();
    }
    const { group, start, committedOnly, commitsAutomatically } = this.options;
    this.#source = source;
    this.#consumer =
      source &&
      new Consumer(this.#call, {
        group,
        source,
        start,
        committedOnly,
        assignors: ASSIGNORS.ASSIGNOR_UNSPECIFIED,
        commitIntervalMs: commitsAutomatically ? COMMIT_INTERVAL_MS : undefined,
        maxUnackedRecords: MAX_RECORDS_PER_POLL,
        ackTimeoutMs: this.#timeoutMs,
        sessionTimeoutMs: SESSION_TIMEOUT_MS,
        acksRevocations: false,
      });
  }

  async poll(request: Call, timeoutMs: number, maxBytes: number): Promise<ReadRecord[]> {
    const consumer = this.#working();
    consumer.ack(this.#handedSequence);
    let isTimeUp = false;
    // A longer wait would let the instance expire under its own client.
    const timer = request.clock.after(Math.min(timeoutMs, this.#timeoutMs / 2), () => {
      isTimeUp = true;
      consumer.changed.ring();
    });
    onAbort(request.signal, consumer.changed.ring);
    try {
      for (let bytes = bytesIn(this.#gathered); bytes < maxBytes; ) {
        request.signal.throwIfAborted();
        const records = consumer.poll(maxBytes - bytes)?.delivery?.records ?? [];
        this.#gathered = this.#gathered.concat(records);
        bytes += bytesIn(records);
        if (records.length > 0) continue;
        if (isTimeUp || (this.#gathered.length > 0 && bytes >= this.options.minBytes)) break;
        await consumer.changed.wait();
      }
    } catch (error) {
      if (!request.signal.aborted) consumer.close(error);
      throw error;
    } finally {
      timer.cancel();
    }
    this.#handedSequence = consumer.sequence;
    return this.#gathered.splice(0);
  }

  /** With no offsets, all that has been read. */
  async commit(request: Call, offsets: readonly PartitionOffset[]): Promise<void> {
    if (this.#consumer === undefined)
      return offsets.length === 0 ? undefined : commitOffsets(request, this.options.group, NO_SEAT, offsets);
    const consumer = this.#working();
    if (offsets.length === 0) consumer.ack(this.#handedSequence);
    await consumer.commit(offsets);
  }

  async seek(at: TopicPartition, position: Position): Promise<void> {
    const consumer = this.#working();
    await consumer.started;
    await consumer.seek(at, position, () => {
      this.#gathered = this.#gathered.filter((record) => keyOf(record) !== keyOf(at));
    });
  }

  async close(): Promise<void> {
    await this.readFrom(undefined);
    this.#call.end();
  }

  get #timeoutMs(): number {
    return this.#call.core.settings["gateway.consumer.instance.timeout.ms"];
  }

  #forget(): void {
    this.#consumer = undefined;
    this.#gathered = [];
    this.#handedSequence = 0;
  }

  /** A consumer that has failed goes on saying why, until the instance is given a new source. */
  #working(): Consumer {
    if (this.#consumer === undefined)
      throw new RestError(
        40903,
        "FAILED_PRECONDITION",
        "The instance has no subscription and no assignment. Give it one first.",
      );
    this.#consumer.signal.throwIfAborted();
    return this.#consumer;
  }
}
