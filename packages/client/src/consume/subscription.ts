import { onAbort } from "@millrace/runtime/concurrency";
import { MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import { Scope } from "../waiting.ts";
import type { Connection } from "../wire/connection.ts";
import { Reconnection } from "../wire/reconnection.ts";
import { methodOf } from "../wire/schema.ts";
import { Membership, notInGroup, type Pending, type SubscribeMethod } from "./membership.ts";
import { oneByOne, RecordDecoder, wirePosition } from "./records.ts";
import type {
  PartitionOffset,
  Position,
  StoredRecord,
  SubscribeOptions,
  Subscription,
  TopicPartition,
} from "./types.ts";

const CLOSED = Symbol("closed");

/** A record counts as dealt with when the loop asks for the next, so a loop that throws gets it again. */
export class GroupSubscription<Value, Key> implements Subscription<Value, Key> {
  readonly #method: SubscribeMethod = methodOf("RecordService", "Subscribe");
  readonly #connection: Connection;
  readonly #options: SubscribeOptions<Value, Key>;
  readonly #decoder: RecordDecoder<Value, Key>;
  readonly #start: Given<Api.SubscribeRequest>;
  readonly #closing = new AbortController();
  #membership: Membership | undefined;
  #left: Promise<void> | undefined;

  constructor(connection: Connection, options: SubscribeOptions<Value, Key>) {
    const { group, topics, pattern, from, isolation, assignor, commitMode, commitIntervalMs } = options;
    const { maxUnackedRecords, ackTimeoutMs, sessionTimeoutMs } = options;
    this.#connection = connection;
    this.#options = options;
    this.#decoder = new RecordDecoder(options);
    const wanted = {
      group,
      topics,
      topicPattern: pattern,
      start: wirePosition(from, "from"),
      isolation,
      assignor,
    };
    this.#start = {
      start: { ...wanted, commitMode, commitIntervalMs, maxUnackedRecords, ackTimeoutMs, sessionTimeoutMs },
    };
    this.#method.check(this.#start);
  }

  [Symbol.asyncIterator](): AsyncIterator<StoredRecord<Value, Key>> {
    return oneByOne(this.#chunks(1));
  }

  batches(): AsyncIterable<StoredRecord<Value, Key>[]> {
    return this.#chunks(Number.POSITIVE_INFINITY);
  }

  async commit(offsets?: readonly PartitionOffset[]): Promise<void> {
    if (offsets?.length !== 0) await this.#current().commit(offsets ?? "given");
  }

  async seek(partition: TopicPartition, position: Position): Promise<PartitionOffset> {
    return this.#current().seek(partition, wirePosition(position, "position"));
  }

  async close(): Promise<void> {
    this.#closing.abort(CLOSED);
    this.#left ??= this.#membership?.leave(this.#isAutomatic);
    await this.#left;
    this.#connection.busy.delete(this);
  }

  get #isAutomatic(): boolean {
    return this.#options.commitMode !== "explicit";
  }

  #current(): Membership {
    if (this.#membership === undefined) throw notInGroup();
    return this.#membership;
  }

  async *#chunks(most: number): AsyncGenerator<StoredRecord<Value, Key>[]> {
    this.#decoder.claim();
    const scope = new Scope(this.#closing.signal, this.#options.signal, this.#connection.signal);
    const reconnection = new Reconnection(this.#connection, scope.signal);
    onAbort(scope.signal, () => this.#membership?.changed.notifyAll());
    this.#connection.busy.add(this);
    try {
      while (!this.#decoder.isFull) {
        const line = await reconnection.open();
        scope.signal.throwIfAborted();
        const membership = new Membership(line, this.#method, this.#start);
        this.#membership = membership;
        yield* this.#serve(membership, reconnection, scope.signal, most);
        if (this.#decoder.isFull) return;
        if (membership.partitions.length > 0)
          await this.#options.onRevoked?.(membership.partitions, { lost: true });
        await reconnection.after(membership.ending);
      }
    } catch (error) {
      if (error !== CLOSED) throw error;
    } finally {
      scope.release();
      await this.close();
    }
  }

  /** Returns when the stream has ended. Its waiting records are dropped, since others may have them by then. */
  async *#serve(
    membership: Membership,
    reconnection: Reconnection,
    signal: AbortSignal,
    most: number,
  ): AsyncGenerator<StoredRecord<Value, Key>[]> {
    while (!this.#decoder.isFull) {
      signal.throwIfAborted();
      const pending = membership.queue[0];
      if (pending) reconnection.worked();
      if (membership.ending) return;
      if (pending === undefined) await membership.changed.wait();
      else if (pending.at === pending.records.length) await this.#conclude(membership, pending);
      else {
        const decoded = this.#decoder.decode(pending.records, pending.at, most);
        const first = pending.records[pending.at];
        membership.give(pending, decoded instanceof MillraceError ? 1 : decoded.length);
        if (decoded instanceof MillraceError) await this.#decoder.skip(decoded, first);
        else yield decoded;
        membership.finish();
      }
    }
  }

  async #conclude(membership: Membership, { assigned, revoked }: Pending): Promise<void> {
    if (assigned) {
      membership.hold(assigned.partitions);
      // Until a start at the end is committed, a new stream would start at a later end and miss records.
      // If this commit fails, the next automatic one makes up for it.
      if (this.#isAutomatic && this.#options.from !== "earliest")
        await Promise.allSettled([membership.commit("finished")]);
      await this.#options.onAssigned?.(assigned.partitions);
    }
    if (revoked) {
      await this.#options.onRevoked?.(revoked.partitions, { lost: revoked.lost });
      membership.release(revoked.partitions);
    }
    membership.acknowledge();
  }
}
