import { ConditionVariable, every, onAbort, type Timer } from "@millrace/runtime";
import type { Shutdown } from "../calls/call.ts";
import type { KafkaClient } from "../kafka/client.ts";
import { newAbortController } from "../kafka/concurrency.ts";
import { committedOffsets, type Membership, NO_MEMBERSHIP, resolvePosition } from "../kafka/offsets.ts";
import { GatewayError, isTransient, toGatewayError } from "../messages/errors.ts";
import { keyOf } from "../messages/topic-partitions.ts";
import type { PartitionOffset, Position, ResponseOf, TopicPartition } from "../messages/types.ts";
import type { Cursor } from "../read/batches.ts";
import { type Fetcher, MAX_TAKE_BYTES } from "../read/fetcher.ts";
import { outOfRange } from "../read/ranges.ts";
import type { Readers } from "../read/readers.ts";
import { ClassicMember } from "./classic-member.ts";
import { ConsumerGroupMember } from "./consumer-group-member.ts";
import type { GroupMember, GroupProtocol, RebalanceListener } from "./group-member.ts";
import { notAssigned, OffsetCommitter } from "./offset-committer.ts";
import type { TopicSelector } from "./subscribed-topics.ts";
import { type AssignedPartition, UnackedRecords } from "./unacked-records.ts";

const MAX_UNSENT_EVENTS = 1000;
/** Added to the time that a client has for a revocation, for the commit that follows it. */
const REBALANCE_MARGIN_MS = 10_000;

export type ConsumerEvent = ResponseOf<"Subscribe">;
type ControlEvent = Omit<ConsumerEvent, "sequence">;

export interface ConsumerOptions {
  readonly group: string;
  /** Topics to share with the group, or partitions to read alone. */
  readonly source: TopicSelector | { readonly partitions: readonly TopicPartition[] };
  /** For a partition with no offset, or with one that is gone. Undefined makes such a partition wait for a seek. */
  readonly start: Position | undefined;
  /** Where chosen partitions go on from, in place of the group's offsets. */
  readonly resumeAt?: readonly PartitionOffset[];
  /** True where a seek may leave the log, as in the Java client. Reading then falls back on `start`. */
  readonly seeksOutOfRange?: boolean;
  readonly committedOnly: boolean;
  readonly protocol: GroupProtocol;
  /** Undefined for explicit commits. */
  readonly commitIntervalMs: number | undefined;
  readonly maxUnackedRecords: number;
  readonly ackTimeoutMs: number;
  /** False where the client is not told of revocations, so that one waits only for records that are out. */
  readonly acksRevocations: boolean;
}

export interface ConsumerDependencies {
  readonly readers: Pick<Readers, "newFetcher">;
  readonly shutdown: Shutdown;
  readonly heartbeatIntervalMs: number;
}

/** Reads for a group, at least once: an offset is committed only after the client has acknowledged it. */
export class Consumer {
  /** Notified when `poll` may have something new. */
  readonly changed = new ConditionVariable();
  /** Resolves when it has made its last commit and left the group. */
  readonly closed: Promise<void>;
  /** Resolves when partitions that it was given, and not by a group, are ready. */
  readonly started: Promise<void>;
  readonly #aborter = newAbortController();
  readonly #client: KafkaClient;
  readonly #options: ConsumerOptions;
  readonly #assignment = new Map<string, AssignedPartition>();
  /** The partitions that wait for a seek, and why. */
  readonly #missingPositions = new Map<string, string>();
  readonly #controlEvents: ControlEvent[] = [];
  readonly #fetcher: Fetcher;
  readonly #unacked: UnackedRecords;
  readonly #member: GroupMember | undefined;
  readonly #committer: OffsetCommitter;
  readonly #committing: Timer | undefined;
  #revoking: readonly TopicPartition[] = [];

  constructor(client: KafkaClient, options: ConsumerOptions, deps: ConsumerDependencies) {
    const { group, source, committedOnly, ackTimeoutMs, commitIntervalMs } = options;
    const untilShutdown = client.until(deps.shutdown.signal);
    this.#client = client.until(this.#aborter.signal);
    this.#options = options;
    this.#fetcher = deps.readers.newFetcher(this.#client, {
      committedOnly,
      retryForMs: Number.POSITIVE_INFINITY,
      onChange: this.changed.notifyAll,
    });
    this.#unacked = new UnackedRecords(client.clock, ackTimeoutMs, () => this.#onAckTimeout());
    this.#member = "partitions" in source ? undefined : this.#memberFor(source, deps.heartbeatIntervalMs);
    this.#committer = new OffsetCommitter(untilShutdown, group, this.#member, this.#assignment);
    this.#committing =
      commitIntervalMs === undefined
        ? undefined
        : every(
            client.clock,
            () => commitIntervalMs,
            () => this.#committer.isBusy || void this.#autoCommit(),
          );
    const stopListening = onAbort(client.signal, () => this.close(client.signal.reason));
    this.closed = new Promise((resolve) =>
      onAbort(this.signal, () => {
        stopListening();
        const done = this.#finish(untilShutdown);
        deps.shutdown.finishBeforeStop(done);
        resolve(done);
      }),
    );
    const fail = (error: unknown): void => this.close(error);
    this.started =
      "partitions" in source
        ? this.#onAssigned(source.partitions, NO_MEMBERSHIP).catch(fail)
        : Promise.resolve();
    this.#member?.run().catch(fail);
  }

  /** Aborts, with the cause, when the consumer closes. */
  get signal(): AbortSignal {
    return this.#aborter.signal;
  }

  get partitions(): TopicPartition[] {
    return [...this.#assignment.values()].map(({ topic, partition }) => ({ topic, partition }));
  }

  /** How far the client has got in each partition. */
  get positions(): readonly PartitionOffset[] {
    if (this.#assignment.size === 0) return this.#options.resumeAt ?? [];
    return [...this.#assignment.values()].flatMap(({ topic, partition, ackedOffset: offset }) =>
      offset === undefined ? [] : { topic, partition, offset, metadata: "" },
    );
  }

  /** Why a partition waits for a seek, if one does. */
  get missingPosition(): string | undefined {
    return this.#missingPositions.values().next().value;
  }

  /** Starts the partitions that had no offset, where one has been committed since. */
  async findPositions(): Promise<void> {
    const waiting = new Set(
      [...this.#assignment.values()].filter(({ ackedOffset }) => ackedOffset === undefined),
    );
    if (waiting.size === 0) return;
    for (const entry of await committedOffsets(this.#client, this.#options.group, [...waiting], true)) {
      const assigned = this.#assignment.get(keyOf(entry));
      if (assigned && waiting.has(assigned) && !this.#isRevoking(entry))
        this.#setPosition(entry, Number(entry.offset));
    }
  }

  /** The next thing to send to the client, if there is one. */
  poll(maxBytes = MAX_TAKE_BYTES): ConsumerEvent | undefined {
    this.signal.throwIfAborted();
    const event = this.#controlEvents.shift();
    if (event) return { ...event, sequence: ++this.#unacked.sequence };
    const maxRecords = this.#options.maxUnackedRecords - this.#unacked.unackedRecords;
    if (maxRecords <= 0) return undefined;
    const { records, moved, outOfRange } = this.#fetcher.take({ maxRecords, maxBytes });
    for (const cursor of outOfRange) this.#restart(cursor).catch((error: unknown) => this.close(error));
    const offsets = new Map<AssignedPartition, number>();
    for (const cursor of moved) {
      const assigned = this.#assignment.get(keyOf(cursor));
      if (assigned) offsets.set(assigned, cursor.offset);
    }
    this.#unacked.deliver(records.length, offsets);
    if (records.length > 0) return { sequence: this.#unacked.sequence, delivery: { records } };
    return moved.length > 0 ? this.poll(maxBytes) : undefined;
  }

  /** The number of the last event that `poll` gave. */
  get sequence(): number {
    return this.#unacked.sequence;
  }

  ack(sequence: number): void {
    this.#unacked.ack(sequence);
    this.changed.notifyAll();
  }

  /** With no offsets, all that has been acknowledged. */
  commit(offsets: readonly PartitionOffset[]): Promise<void> {
    return offsets.length === 0 ? this.#committer.commitAcked("all") : this.#committer.commit(offsets);
  }

  /** `onMoved` runs before any record from the new position can be polled. */
  async seek(
    at: TopicPartition,
    position: Position,
    onMoved: (to: PartitionOffset) => void = () => {},
  ): Promise<void> {
    const check = (): void => {
      if (!this.#assignment.has(keyOf(at)) || this.#isRevoking(at)) throw notAssigned(at, "partition");
    };
    check();
    if (position.offset !== undefined && !this.#options.seeksOutOfRange)
      await this.#checkInRange(at, position.offset);
    for (const to of await resolvePosition(this.#client, [at], position, this.#options.committedOnly)) {
      check();
      this.#setPosition(to, this.#assignment.get(keyOf(at))?.committedOffset);
      onMoved(to);
    }
  }

  /** Queues an event behind those that are waiting. Returns the sequence that it will have. */
  enqueue(event: ControlEvent): number {
    if (this.#controlEvents.push(event) > MAX_UNSENT_EVENTS)
      this.close(
        new GatewayError("RESOURCE_EXHAUSTED", `${MAX_UNSENT_EVENTS} responses have not been read.`),
      );
    this.changed.notifyAll();
    return this.#unacked.sequence + this.#controlEvents.length;
  }

  get hasControlEvents(): boolean {
    return this.#controlEvents.length > 0;
  }

  close(cause: unknown = new GatewayError("CANCELLED", "The consumer is closed.")): void {
    this.#aborter.abort(cause);
  }

  #memberFor(selector: TopicSelector, heartbeatIntervalMs: number): GroupMember {
    const { group, protocol, ackTimeoutMs } = this.#options;
    const common = { group, selector, rebalanceTimeoutMs: ackTimeoutMs + REBALANCE_MARGIN_MS };
    const listener: RebalanceListener = {
      assigned: (partitions, membership) => this.#onAssigned(partitions, membership),
      revoked: (partitions, isLost) => this.#onRevoked(partitions, isLost),
    };
    return protocol.name === "classic"
      ? new ClassicMember(this.#client, { ...common, ...protocol, heartbeatIntervalMs }, listener)
      : new ConsumerGroupMember(this.#client, { ...common, ...protocol }, listener);
  }

  #setPosition(at: PartitionOffset, committedOffset: number | undefined): void {
    const { topic, partition } = at;
    // No log reaches 2^53, so an offset that this rounds is out of range either way.
    const offset = Number(at.offset);
    this.signal.throwIfAborted();
    this.#assignment.set(keyOf({ topic, partition }), {
      topic,
      partition,
      ackedOffset: offset,
      committedOffset,
    });
    this.#missingPositions.delete(keyOf(at));
    this.#fetcher.set({ topic, partition }, offset);
    this.changed.notifyAll();
  }

  #isRevoking(at: TopicPartition): boolean {
    return this.#revoking.some((other) => keyOf(other) === keyOf(at));
  }

  async #onAssigned(added: readonly TopicPartition[], { memberId, generation }: Membership): Promise<void> {
    const { group, start, resumeAt = [], committedOnly, acksRevocations } = this.#options;
    const [committed, uncommitted, fresh] = await this.#withRetries(async () => {
      const present = added.filter(
        ({ topic }) => this.#client.image.topics.has(topic) || this.#member === undefined,
      );
      const known = present.length === 0 ? [] : await committedOffsets(this.#client, group, present, true);
      const keys = new Set(known.map(keyOf));
      const unknown = present.filter((at) => !keys.has(keyOf(at)));
      return [
        known,
        unknown,
        start ? await resolvePosition(this.#client, unknown, start, committedOnly) : [],
      ] as const;
    });
    for (const entry of committed) this.#setPosition(entry, Number(entry.offset));
    for (const entry of fresh) this.#setPosition(entry, undefined);
    for (const { topic, partition } of start ? [] : uncommitted) {
      const key = keyOf({ topic, partition });
      this.#assignment.set(key, { topic, partition, ackedOffset: undefined, committedOffset: undefined });
      this.#missingPositions.set(key, `Partition ${key} has no committed offset`);
      this.changed.notifyAll();
    }
    for (const entry of resumeAt) {
      const assigned = this.#assignment.get(keyOf(entry));
      if (assigned) this.#setPosition(entry, assigned.committedOffset);
    }
    if (acksRevocations)
      this.enqueue({ assigned: { partitions: [...committed, ...fresh], memberId, generation } });
  }

  async #onRevoked(partitions: readonly TopicPartition[], lost: boolean): Promise<void> {
    const { acksRevocations, ackTimeoutMs } = this.#options;
    for (const partition of partitions) {
      this.#fetcher.remove(partition);
      this.#missingPositions.delete(keyOf(partition));
    }
    this.#revoking = partitions;
    const awaited = acksRevocations
      ? this.enqueue({ revoked: { partitions: [...partitions], lost } })
      : this.#unacked.sequence;
    if (!lost) {
      const timer = this.#client.clock.after(ackTimeoutMs, () => this.#onAckTimeout());
      while (this.#unacked.ackedSequence < awaited && !this.signal.aborted) await this.changed.wait();
      timer.cancel();
      this.signal.throwIfAborted();
      await this.#autoCommit();
    }
    for (const partition of partitions) this.#assignment.delete(keyOf(partition));
    this.#revoking = [];
  }

  /** As in Kafka, an offset that is gone gives way to the start position. */
  async #restart(cursor: Cursor): Promise<void> {
    const assigned = this.#assignment.get(keyOf(cursor));
    const { start, committedOnly } = this.#options;
    const [to] = start
      ? await this.#withRetries(() => resolvePosition(this.#client, [cursor], start, committedOnly))
      : [];
    if (assigned && this.#assignment.get(keyOf(cursor)) === assigned && !this.#isRevoking(cursor)) {
      if (to === undefined)
        this.#missingPositions.set(
          keyOf(cursor),
          `Partition ${keyOf(cursor)} has no offset ${cursor.offset}`,
        );
      else {
        this.#fetcher.set(to, Number(to.offset));
        // Otherwise a commit would store the offset that is out of range.
        this.#unacked.deliver(0, new Map([[assigned, Number(to.offset)]]));
      }
    }
    this.changed.notifyAll();
  }

  async #checkInRange(at: TopicPartition, offset: number): Promise<void> {
    const [[first], [last]] = await Promise.all([
      resolvePosition(this.#client, [at], { earliest: true }),
      resolvePosition(this.#client, [at], { latest: true }),
    ]);
    if (first && last && (offset < first.offset || offset > last.offset))
      throw outOfRange(at, offset, `reading can start from ${first.offset} to ${last.offset}`, "offset");
  }

  /** A consumer outlasts an outage of any length. */
  async #withRetries<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!isTransient(error)) throw error;
        await this.#client.backOff(attempt);
      }
    }
  }

  /** An automatic commit that fails costs only repeats, and the next one makes up for it. */
  async #autoCommit(): Promise<void> {
    try {
      await (this.#committing ? this.#committer.commitAcked("moved") : this.#committer.idle());
    } catch (error) {
      const { code, message } = toGatewayError(error, this.#client.host);
      if (code === "PERMISSION_DENIED") this.close(error);
      this.#client.host.logger.debug(
        { group: this.#options.group },
        `An automatic commit failed: ${message}`,
      );
    }
  }

  #onAckTimeout(): void {
    const message = `Nothing was acknowledged for ${this.#options.ackTimeoutMs} ms, so the partitions go to other members.`;
    this.close(new GatewayError("DEADLINE_EXCEEDED", message, { field: "start.ackTimeoutMs" }));
  }

  async #finish(client: KafkaClient): Promise<void> {
    this.#committing?.cancel();
    this.#fetcher.close();
    this.#unacked.close();
    this.changed.notifyAll();
    await this.#autoCommit();
    await this.#member?.leave(client).catch((error: unknown) => {
      const { message } = toGatewayError(error, client.host);
      client.host.logger.debug({ group: this.#options.group }, `A member could not leave: ${message}`);
    });
  }
}
