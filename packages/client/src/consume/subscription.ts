import { onAbort, unlessAborted } from "@millrace/runtime/concurrency";
import { LinkedController } from "../abort.ts";
import { MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { Connection } from "../wire/connection.ts";
import { ReconnectPolicy } from "../wire/reconnect-policy.ts";
import { methodOf } from "../wire/schema.ts";
import { oneByOne, RecordDecoder, wirePosition } from "./records.ts";
import {
  notInGroup,
  type PendingResponse,
  type SubscribeMethod,
  SubscribeStream,
} from "./subscribe-stream.ts";
import type {
  PartitionOffset,
  Position,
  StoredRecord,
  SubscribeOptions,
  Subscription,
  TopicPartition,
} from "./types.ts";

const CLOSED = Symbol("closed");

/** A record counts as processed when the loop asks for the next, so a loop that throws gets it again. */
export class GroupSubscription<Value, Key> implements Subscription<Value, Key> {
  readonly #method: SubscribeMethod = methodOf("RecordService", "Subscribe");
  readonly #connection: Connection;
  readonly #options: SubscribeOptions<Value, Key>;
  readonly #decoder: RecordDecoder<Value, Key>;
  readonly #start: Given<Api.SubscribeRequest>;
  readonly #closing = new AbortController();
  #stream: SubscribeStream | undefined;
  #left: Promise<void> | undefined;

  constructor(connection: Connection, options: SubscribeOptions<Value, Key>) {
    const { group, topics, pattern, from, isolation, assignor, commitMode, commitIntervalMs } = options;
    const { maxUnackedRecords, ackTimeoutMs, sessionTimeoutMs, groupProtocol } = options;
    this.#connection = connection;
    this.#options = options;
    this.#decoder = new RecordDecoder(options);
    const start = wirePosition(from, "from");
    const membership = { group, topics, topicPattern: pattern, groupProtocol, assignor, sessionTimeoutMs };
    const delivery = { start, isolation, commitMode, commitIntervalMs, maxUnackedRecords, ackTimeoutMs };
    this.#start = { start: { ...membership, ...delivery } };
    this.#method.check(this.#start);
  }

  [Symbol.asyncIterator](): AsyncIterator<StoredRecord<Value, Key>> {
    return oneByOne(this.#chunks(1));
  }

  batches(): AsyncIterable<StoredRecord<Value, Key>[]> {
    return this.#chunks(Number.POSITIVE_INFINITY);
  }

  async commit(offsets?: readonly PartitionOffset[]): Promise<void> {
    if (offsets?.length !== 0) await this.#current().commit(offsets ?? "delivered");
  }

  async seek(partition: TopicPartition, position: Position): Promise<PartitionOffset> {
    return this.#current().seek(partition, wirePosition(position, "position"));
  }

  async close(): Promise<void> {
    this.#closing.abort(CLOSED);
    this.#left ??= this.#stream?.leave(this.#isAutomatic);
    await this.#left;
    this.#connection.closeables.delete(this);
  }

  get #isAutomatic(): boolean {
    return this.#options.commitMode !== "explicit";
  }

  #current(): SubscribeStream {
    if (this.#stream === undefined) throw notInGroup();
    return this.#stream;
  }

  async *#chunks(maxCount: number): AsyncGenerator<StoredRecord<Value, Key>[]> {
    this.#decoder.beginIteration();
    const controller = new LinkedController(
      this.#closing.signal,
      this.#options.signal,
      this.#connection.signal,
    );
    const reconnect = new ReconnectPolicy(this.#connection, controller.signal);
    onAbort(controller.signal, () => this.#stream?.changed.notifyAll());
    this.#connection.closeables.add(this);
    try {
      while (!this.#decoder.isAtLimit) {
        const callContext = await reconnect.open();
        controller.signal.throwIfAborted();
        const stream = new SubscribeStream(callContext, this.#method, this.#start);
        this.#stream = stream;
        yield* this.#consume(stream, reconnect, controller.signal, maxCount);
        if (this.#decoder.isAtLimit) return;
        if (stream.partitions.length > 0) await this.#options.onRevoked?.(stream.partitions, { lost: true });
        await reconnect.backOffOrThrow(stream.endError);
      }
    } catch (error) {
      if (error !== CLOSED) throw error;
    } finally {
      controller.release();
      await this.close();
    }
  }

  /** Returns when the stream has ended. Its waiting records are dropped, since others may have them by then. */
  async *#consume(
    stream: SubscribeStream,
    reconnect: ReconnectPolicy,
    signal: AbortSignal,
    maxCount: number,
  ): AsyncGenerator<StoredRecord<Value, Key>[]> {
    while (!this.#decoder.isAtLimit) {
      signal.throwIfAborted();
      const pending = stream.queue[0];
      if (pending) reconnect.onResponse();
      if (stream.endError) return;
      if (pending === undefined) await stream.changed.wait();
      else if (pending.deliveredCount === pending.records.length) await this.#complete(stream, pending);
      else {
        const decoded = this.#decoder.decode(pending.records, pending.deliveredCount, maxCount);
        if (decoded instanceof Promise) {
          // A seek or a lost partition may drop records meanwhile, so the queue is looked at anew.
          await unlessAborted(decoded, signal);
          continue;
        }
        const first = pending.records[pending.deliveredCount];
        stream.markDelivered(pending, decoded instanceof MillraceError ? 1 : decoded.length);
        if (decoded instanceof MillraceError) await this.#decoder.skip(decoded, first);
        else yield decoded;
        stream.markProcessed();
      }
    }
  }

  async #complete(stream: SubscribeStream, { assigned, revoked }: PendingResponse): Promise<void> {
    if (assigned) {
      stream.assign(assigned.partitions);
      // Until a start at the end is committed, a new stream would start at a later end and miss records.
      // If this commit fails, the next automatic one makes up for it.
      if (this.#isAutomatic && this.#options.from !== "earliest")
        await Promise.allSettled([stream.commit("processed")]);
      await this.#options.onAssigned?.(assigned.partitions);
    }
    if (revoked) {
      await this.#options.onRevoked?.(revoked.partitions, { lost: revoked.lost });
      stream.revoke(revoked.partitions);
    }
    stream.acknowledge();
  }
}
