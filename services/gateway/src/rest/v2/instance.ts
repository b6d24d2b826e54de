import type { Timer } from "@millrace/runtime";
import { Consumer, type ConsumerOptions } from "../../core/consume/consumer.ts";
import { ASSIGNORS, COMMIT_INTERVAL_MS, SESSION_TIMEOUT_MS } from "../../core/consume/subscribe.ts";
import type { Call } from "../../core/core.ts";
import type { PartitionOffset, Position, ReadRecord, TopicPartition } from "../../core/messages.ts";
import { commitOffsets, NO_SEAT } from "../../core/offsets.ts";
import { keyOf } from "../../core/partitions.ts";
import { mapFew, onAbort } from "../../core/waiting.ts";
import { NOT_RETRIABLE, RestError } from "../errors.ts";
import { bytesIn, type Format } from "../formats.ts";

const MAX_RECORDS_PER_POLL = 10_000;

export interface InstanceOptions {
  readonly group: string;
  readonly format: Format;
  /** Undefined where auto.offset.reset is none. */
  readonly start: Position | undefined;
  readonly committedOnly: boolean;
  readonly commitsAutomatically: boolean;
  readonly minBytes: number;
  readonly pollTimeoutMs: number;
}

type Source = ConsumerOptions["source"];

function namesSameTopics(a: Source | undefined, b: Source | undefined): boolean {
  if (!(a && b && "topics" in a && "topics" in b)) return false;
  return a.topics.toSorted().join() === b.topics.toSorted().join();
}

/** A consumer that is driven by requests. As in the Java client, a poll acknowledges the one before it. */
export class Instance {
  readonly options: InstanceOptions;
  readonly #call: Call;
  #source: Source | undefined;
  #consumer: Consumer | undefined;
  /** Taken from the consumer, and kept for the next poll if this one's client has gone. */
  #gathered: ReadRecord[] = [];
  #gatheredCharge = 0;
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

  get source(): Source | undefined {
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

  /**
   * With no source, it reads nothing. As in the Java client, the same topics again change nothing, and a
   * partition that stays assigned keeps its place.
   */
  async readFrom(source: Source | undefined): Promise<void> {
    if (this.#consumer?.signal.aborted === false && namesSameTopics(source, this.#source)) return;
    const kept = new Set(source && "partitions" in source ? source.partitions.map(keyOf) : []);
    let resumeAt: PartitionOffset[] = [];
    while (this.#consumer) {
      const old = this.#consumer;
      old.ack(this.#handedSequence);
      resumeAt = old.positions.filter((at) => kept.has(keyOf(at)));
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
        resumeAt,
        seeksOutOfRange: true,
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
    await consumer.findPositions();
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
        if (consumer.stall !== undefined) break;
        const records = consumer.poll(maxBytes - bytes)?.delivery?.records ?? [];
        this.#gathered = this.#gathered.concat(records);
        bytes += bytesIn(records);
        this.#chargeGathered(bytes);
        if (records.length > 0 || consumer.stall !== undefined) continue;
        if (isTimeUp || (this.#gathered.length > 0 && bytes >= this.options.minBytes)) break;
        await consumer.changed.wait();
      }
    } catch (error) {
      if (!request.signal.aborted) consumer.close(error);
      throw error;
    } finally {
      timer.cancel();
    }
    if (consumer.stall !== undefined && this.#gathered.length === 0) {
      const message = `${consumer.stall}, and auto.offset.reset is none. Give it a position first.`;
      throw new RestError(NOT_RETRIABLE, "FAILED_PRECONDITION", message);
    }
    this.#handedSequence = consumer.sequence;
    this.#chargeGathered(0);
    return this.#gathered.splice(0);
  }

  async commit(request: Call, offsets: readonly PartitionOffset[]): Promise<void> {
    if (offsets.length === 0) return;
    if (this.#consumer === undefined) await commitOffsets(request, this.options.group, NO_SEAT, offsets);
    else await this.#working().commit(offsets);
  }

  async commitAllRead(): Promise<void> {
    if (this.#consumer === undefined) return;
    const consumer = this.#working();
    consumer.ack(this.#handedSequence);
    await consumer.started;
    await consumer.commit([]);
  }

  async seekAll(position: Position): Promise<void> {
    if (this.#consumer === undefined) return;
    await this.#working().started;
    await mapFew(this.partitions, (at) => this.seek(at, position));
  }

  async seek(at: TopicPartition, position: Position): Promise<void> {
    const consumer = this.#working();
    await consumer.started;
    await consumer.seek(at, position, () => {
      this.#gathered = this.#gathered.filter((record) => keyOf(record) !== keyOf(at));
      this.#chargeGathered(bytesIn(this.#gathered));
    });
  }

  async close(): Promise<void> {
    await this.readFrom(undefined);
    this.#call.end();
  }

  get #timeoutMs(): number {
    return this.#call.core.settings["gateway.consumer.instance.timeout.ms"];
  }

  #chargeGathered(bytes: number): void {
    const { core, memory } = this.#call;
    const change = core.memory.chargeForRecords(bytes) - this.#gatheredCharge;
    this.#gatheredCharge += change;
    if (change < 0) memory?.release(-change);
    else memory?.add(change);
  }

  #forget(): void {
    this.#consumer = undefined;
    this.#gathered = [];
    this.#chargeGathered(0);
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
