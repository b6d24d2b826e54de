import type { Timer } from "@millrace/runtime";
import { onAbort } from "@millrace/runtime";
import type { Call } from "../../calls/call.ts";
import { DEFAULT_PROTOCOL } from "../../consume/choose-protocol.ts";
import type { Consumer, ConsumerOptions } from "../../consume/consumer.ts";
import type { Consumers } from "../../consume/consumers.ts";
import { COMMIT_INTERVAL_MS } from "../../consume/consumers.ts";
import { mapConcurrently } from "../../kafka/concurrency.ts";
import { commitOffsets, NO_MEMBERSHIP } from "../../kafka/offsets.ts";
import { keyOf } from "../../messages/topic-partitions.ts";
import type { PartitionOffset, Position, ReadRecord, TopicPartition } from "../../messages/types.ts";
import type { RecordDecoder } from "../../read/record-decoder.ts";
import { NOT_RETRIABLE, RestError } from "../http/errors.ts";
import { bytesIn, type Format } from "../http/record-formats.ts";
import { TimeSlice } from "../http/time-slice.ts";

const MAX_RECORDS_PER_POLL = 10_000;
/** JSON can be many times the size of its record. What is left waits for the next poll. */
const MAX_DECODED_BYTES = 32 * 1024 * 1024;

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

/** The first records, each with its decoded copy. */
async function decodeFirst(
  request: Call,
  decoder: RecordDecoder,
  records: readonly ReadRecord[],
): Promise<Map<ReadRecord, ReadRecord>> {
  const copies = new Map<ReadRecord, ReadRecord>();
  const slice = new TimeSlice(request);
  let bytes = 0;
  for (const record of records) {
    if (slice.isOver) await slice.next();
    const copy = await decoder.decode(record);
    copies.set(record, copy);
    bytes += bytesIn([copy]);
    if (bytes >= MAX_DECODED_BYTES) break;
  }
  request.signal.throwIfAborted();
  return copies;
}

/** A consumer that is driven by requests. As in the Java client, a poll acknowledges the one before it. */
export class ConsumerInstance {
  readonly options: InstanceOptions;
  readonly #call: Call;
  readonly #consumers: Consumers;
  readonly #timeoutMs: number;
  #source: Source | undefined;
  #consumer: Consumer | undefined;
  /** Taken from the consumer, and kept for the next poll if this one's client has gone. */
  #buffered: ReadRecord[] = [];
  #bufferedCharge = 0;
  #deliveredSequence = 0;
  #idle: Timer | undefined;

  constructor(call: Call, consumers: Consumers, timeoutMs: number, options: InstanceOptions) {
    this.#call = call;
    this.#consumers = consumers;
    this.#timeoutMs = timeoutMs;
    this.options = options;
    onAbort(call.signal, () => this.#idle?.cancel());
    this.touch();
  }

  get clientAddress(): string {
    return this.#call.origin.clientAddress;
  }

  /** Whether any right of its creator depends on an address. */
  get hasHostAcl(): boolean {
    const { image, origin } = this.#call;
    return [...image.acls.values()].some(
      (acl) => acl.host !== "*" && (acl.principal === origin.principal || acl.principal === "User:*"),
    );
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
   * partition that stays assigned keeps its position.
   */
  async readFrom(source: Source | undefined): Promise<void> {
    if (this.#consumer?.signal.aborted === false && namesSameTopics(source, this.#source)) return;
    const kept = new Set(source && "partitions" in source ? source.partitions.map(keyOf) : []);
    let resumeAt: PartitionOffset[] = [];
    while (this.#consumer) {
      const old = this.#consumer;
      old.ack(this.#deliveredSequence);
      resumeAt = old.positions.filter((at) => kept.has(keyOf(at)));
      old.close();
      await old.closed;
      if (this.#consumer === old) this.#reset();
    }
    const { group, start, committedOnly, commitsAutomatically } = this.options;
    this.#source = source;
    this.#consumer =
      source &&
      this.#consumers.newConsumer(this.#call, {
        group,
        source,
        start,
        resumeAt,
        seeksOutOfRange: true,
        committedOnly,
        protocol: DEFAULT_PROTOCOL,
        commitIntervalMs: commitsAutomatically ? COMMIT_INTERVAL_MS : undefined,
        maxUnackedRecords: MAX_RECORDS_PER_POLL,
        ackTimeoutMs: this.#timeoutMs,
        acksRevocations: false,
      });
  }

  async poll(
    request: Call,
    timeoutMs: number,
    maxBytes: number,
    decoder?: RecordDecoder,
  ): Promise<ReadRecord[]> {
    const consumer = this.#activeConsumer();
    consumer.ack(this.#deliveredSequence);
    await consumer.findPositions();
    let isTimeUp = false;
    // A longer wait would let the instance expire under its own client.
    const timer = request.clock.after(Math.min(timeoutMs, this.#timeoutMs / 2), () => {
      isTimeUp = true;
      consumer.changed.notifyAll();
    });
    onAbort(request.signal, consumer.changed.notifyAll);
    try {
      for (let bytes = bytesIn(this.#buffered); bytes < maxBytes; ) {
        request.signal.throwIfAborted();
        if (consumer.missingPosition !== undefined) break;
        const records = consumer.poll(maxBytes - bytes)?.delivery?.records ?? [];
        this.#buffered = this.#buffered.concat(records);
        bytes += bytesIn(records);
        this.#chargeBuffered(bytes);
        if (records.length > 0 || consumer.missingPosition !== undefined) continue;
        if (isTimeUp || (this.#buffered.length > 0 && bytes >= this.options.minBytes)) break;
        await consumer.changed.wait();
      }
    } catch (error) {
      if (!request.signal.aborted) consumer.close(error);
      throw error;
    } finally {
      timer.cancel();
    }
    if (consumer.missingPosition !== undefined && this.#buffered.length === 0) {
      const message = `${consumer.missingPosition}, and auto.offset.reset is none. Give it a position first.`;
      throw new RestError(NOT_RETRIABLE, "FAILED_PRECONDITION", message);
    }
    const copies = decoder && (await decodeFirst(request, decoder, [...this.#buffered]));
    // A seek, a new source or another poll may have changed the buffer meanwhile.
    const delivered = copies ? this.#buffered.flatMap((record) => copies.get(record) ?? []) : this.#buffered;
    this.#buffered = copies ? this.#buffered.filter((record) => !copies.has(record)) : [];
    // Records that are still to be delivered must not be acknowledged.
    if (this.#buffered.length === 0 && this.#consumer === consumer)
      this.#deliveredSequence = consumer.sequence;
    this.#chargeBuffered(bytesIn(this.#buffered));
    return delivered;
  }

  async commit(request: Call, offsets: readonly PartitionOffset[]): Promise<void> {
    if (offsets.length === 0) return;
    if (this.#consumer === undefined)
      await commitOffsets(request, this.options.group, NO_MEMBERSHIP, offsets);
    else await this.#activeConsumer().commit(offsets);
  }

  async commitAllRead(): Promise<void> {
    if (this.#consumer === undefined) return;
    const consumer = this.#activeConsumer();
    consumer.ack(this.#deliveredSequence);
    await consumer.started;
    await consumer.commit([]);
  }

  async seekAll(position: Position): Promise<void> {
    if (this.#consumer === undefined) return;
    await this.#activeConsumer().started;
    await mapConcurrently(this.partitions, (at) => this.seek(at, position));
  }

  async seek(at: TopicPartition, position: Position): Promise<void> {
    const consumer = this.#activeConsumer();
    await consumer.started;
    await consumer.seek(at, position, () => {
      this.#buffered = this.#buffered.filter((record) => keyOf(record) !== keyOf(at));
      this.#chargeBuffered(bytesIn(this.#buffered));
    });
  }

  async close(): Promise<void> {
    await this.readFrom(undefined);
    this.#call.end();
  }

  #chargeBuffered(bytes: number): void {
    const { memory } = this.#call;
    const change = (memory?.chargeForRecords(bytes) ?? 0) - this.#bufferedCharge;
    this.#bufferedCharge += change;
    if (change < 0) memory?.release(-change);
    else memory?.add(change);
  }

  #reset(): void {
    this.#consumer = undefined;
    this.#buffered = [];
    this.#chargeBuffered(0);
    this.#deliveredSequence = 0;
  }

  /** A consumer that has failed goes on saying why, until the instance is given a new source. */
  #activeConsumer(): Consumer {
    if (this.#consumer === undefined) {
      const message = "The instance has no subscription and no assignment. Give it one first.";
      throw new RestError(40903, "FAILED_PRECONDITION", message);
    }
    this.#consumer.signal.throwIfAborted();
    return this.#consumer;
  }
}
