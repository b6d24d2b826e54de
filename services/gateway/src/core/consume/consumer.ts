import { every, type Timer } from "@millrace/runtime";
import { GatewayError, isPassing } from "../failure.ts";
import type { Answer, PartitionOffset, Position, TopicPartition } from "../messages.ts";
import { committedOffsets, NO_SEAT, resolvePosition, type Seat } from "../offsets.ts";
import { keyOf } from "../partitions.ts";
import type { Cursor } from "../read/batches.ts";
import { Fetcher, MAX_TAKE_BYTES } from "../read/fetcher.ts";
import { outOfRange } from "../read/ranges.ts";
import type { Session } from "../session.ts";
import { Bell, newAborter, onAbort } from "../waiting.ts";
import { Committer, notAssigned } from "./committer.ts";
import type { Wanted } from "./interest.ts";
import { type Holding, Ledger } from "./ledger.ts";
import { Member } from "./member.ts";

const MAX_UNSENT_EVENTS = 1000;
/** Added to the time that a client has for a revocation, for the commit that follows it. */
const REBALANCE_MARGIN_MS = 10_000;

export type ConsumerEvent = Answer<"Subscribe">;
type Notice = Omit<ConsumerEvent, "sequence">;

export interface ConsumerOptions {
  readonly group: string;
  /** Topics to share with the group, or partitions to read alone. */
  readonly source: Wanted | { readonly partitions: readonly TopicPartition[] };
  /** For a partition with no offset, or with one that is gone. Undefined makes such a partition wait for a seek. */
  readonly start: Position | undefined;
  /** Where chosen partitions go on from, in place of the group's offsets. */
  readonly resumeAt?: readonly PartitionOffset[];
  /** True where a seek may leave the log, as in the Java client. Reading then falls back on `start`. */
  readonly seeksOutOfRange?: boolean;
  readonly committedOnly: boolean;
  readonly assignors: readonly string[];
  /** Undefined for explicit commits. */
  readonly commitIntervalMs: number | undefined;
  readonly maxUnackedRecords: number;
  readonly ackTimeoutMs: number;
  readonly sessionTimeoutMs: number;
  /** False where the client is not told of revocations, so that one waits only for records that are out. */
  readonly acksRevocations: boolean;
}

/** Reads for a group, at least once: an offset is committed only after the client has acknowledged it. */
export class Consumer {
  /** Rings when `poll` may have something new. */
  readonly changed = new Bell();
  /** Resolves when it has made its last commit and left the group. */
  readonly closed: Promise<void>;
  /** Resolves when partitions that it was given, and not by a group, are ready. */
  readonly started: Promise<void>;
  readonly #aborter = newAborter();
  readonly #session: Session;
  readonly #options: ConsumerOptions;
  readonly #holdings = new Map<string, Holding>();
  /** The partitions that wait for a seek, and why. */
  readonly #stalls = new Map<string, string>();
  readonly #notices: Notice[] = [];
  readonly #fetcher: Fetcher;
  readonly #ledger: Ledger;
  readonly #member: Member | undefined;
  readonly #committer: Committer;
  readonly #committing: Timer | undefined;
  #revoking: readonly TopicPartition[] = [];

  constructor(session: Session, options: ConsumerOptions) {
    const { group, source, committedOnly, ackTimeoutMs, commitIntervalMs } = options;
    const lasting = session.until(session.core.signal);
    this.#session = session.until(this.#aborter.signal);
    this.#options = options;
    this.#fetcher = new Fetcher(this.#session, {
      committedOnly,
      patienceMs: Number.POSITIVE_INFINITY,
      onChange: this.changed.ring,
    });
    this.#ledger = new Ledger(session.clock, ackTimeoutMs, () => this.#overdue());
    this.#member = "partitions" in source ? undefined : this.#memberFor(source);
    this.#committer = new Committer(lasting, group, this.#member, this.#holdings);
    this.#committing =
      commitIntervalMs === undefined
        ? undefined
        : every(
            session.clock,
            () => commitIntervalMs,
            () => this.#committer.isBusy || void this.#commitQuietly(),
          );
    const stopListening = onAbort(session.signal, () => this.close(session.signal.reason));
    this.closed = new Promise((resolve) =>
      onAbort(this.signal, () => {
        stopListening();
        const done = this.#finish(lasting);
        session.core.finishBeforeStop(done);
        resolve(done);
      }),
    );
    const fail = (error: unknown): void => this.close(error);
    this.started =
      "partitions" in source ? this.#assigned(source.partitions, NO_SEAT).catch(fail) : Promise.resolve();
    this.#member?.run().catch(fail);
  }

  /** Aborts, with the cause, when the consumer closes. */
  get signal(): AbortSignal {
    return this.#aborter.signal;
  }

  get partitions(): TopicPartition[] {
    return [...this.#holdings.values()].map(({ topic, partition }) => ({ topic, partition }));
  }

  /** How far the client has got in each partition. */
  get positions(): readonly PartitionOffset[] {
    if (this.#holdings.size === 0) return this.#options.resumeAt ?? [];
    return [...this.#holdings.values()].flatMap(({ topic, partition, ackedOffset: offset }) =>
      offset === undefined ? [] : { topic, partition, offset, metadata: "" },
    );
  }

  /** Why a partition waits for a seek, if one does. */
  get stall(): string | undefined {
    return this.#stalls.values().next().value;
  }

  /** Starts the partitions that had no offset, where one has been committed since. */
  async findPositions(): Promise<void> {
    const waiting = new Set(
      [...this.#holdings.values()].filter(({ ackedOffset }) => ackedOffset === undefined),
    );
    if (waiting.size === 0) return;
    for (const entry of await committedOffsets(this.#session, this.#options.group, [...waiting], true)) {
      const holding = this.#holdings.get(keyOf(entry));
      if (holding && waiting.has(holding) && !this.#isRevoking(entry))
        this.#hold(entry, Number(entry.offset));
    }
  }

  /** The next thing to send to the client, if there is one. */
  poll(maxBytes = MAX_TAKE_BYTES): ConsumerEvent | undefined {
    this.signal.throwIfAborted();
    const notice = this.#notices.shift();
    if (notice) return { ...notice, sequence: ++this.#ledger.sequence };
    const maxRecords = this.#options.maxUnackedRecords - this.#ledger.unackedRecords;
    if (maxRecords <= 0) return undefined;
    const { records, moved, outOfRange } = this.#fetcher.take({ maxRecords, maxBytes });
    for (const cursor of outOfRange) this.#restart(cursor).catch((error: unknown) => this.close(error));
    const offsets = new Map<Holding, number>();
    for (const cursor of moved) {
      const holding = this.#holdings.get(keyOf(cursor));
      if (holding) offsets.set(holding, cursor.offset);
    }
    this.#ledger.deliver(records.length, offsets);
    if (records.length > 0) return { sequence: this.#ledger.sequence, delivery: { records } };
    return moved.length > 0 ? this.poll(maxBytes) : undefined;
  }

  /** The number of the last event that `poll` gave. */
  get sequence(): number {
    return this.#ledger.sequence;
  }

  ack(sequence: number): void {
    this.#ledger.ack(sequence);
    this.changed.ring();
  }

  /** With no offsets, all that has been acknowledged. */
  commit(offsets: readonly PartitionOffset[]): Promise<void> {
    return offsets.length === 0 ? this.#committer.commitAcked("all") : this.#committer.commit(offsets);
  }

  /** `onMoved` runs before any record from the new place can be polled. */
  async seek(
    at: TopicPartition,
    position: Position,
    onMoved: (to: PartitionOffset) => void = () => {},
  ): Promise<void> {
    const check = (): void => {
      if (!this.#holdings.has(keyOf(at)) || this.#isRevoking(at)) throw notAssigned(at, "partition");
    };
    check();
    if (position.offset !== undefined && !this.#options.seeksOutOfRange)
      await this.#checkInRange(at, position.offset);
    for (const to of await resolvePosition(this.#session, [at], position, this.#options.committedOnly)) {
      check();
      this.#hold(to, this.#holdings.get(keyOf(at))?.committedOffset);
      onMoved(to);
    }
  }

  /** Queues an event behind those that are waiting. Returns the sequence that it will have. */
  tell(notice: Notice): number {
    if (this.#notices.push(notice) > MAX_UNSENT_EVENTS)
      this.close(
        new GatewayError("RESOURCE_EXHAUSTED", `${MAX_UNSENT_EVENTS} responses have not been read.`),
      );
    this.changed.ring();
    return this.#ledger.sequence + this.#notices.length;
  }

  get hasNotices(): boolean {
    return this.#notices.length > 0;
  }

  close(cause: unknown = new GatewayError("CANCELLED", "The consumer is closed.")): void {
    this.#aborter.abort(cause);
  }

  #memberFor(wanted: Wanted): Member {
    const rebalanceTimeoutMs = this.#options.ackTimeoutMs + REBALANCE_MARGIN_MS;
    return new Member(
      this.#session,
      { ...this.#options, wanted, rebalanceTimeoutMs },
      {
        assigned: (partitions, seat) => this.#assigned(partitions, seat),
        revoked: (partitions, isLost) => this.#revoked(partitions, isLost),
      },
    );
  }

  #hold(at: PartitionOffset, committedOffset: number | undefined): void {
    const { topic, partition } = at;
    // No log reaches 2^53, so an offset that this rounds is out of range either way.
    const offset = Number(at.offset);
    this.signal.throwIfAborted();
    this.#holdings.set(keyOf({ topic, partition }), {
      topic,
      partition,
      ackedOffset: offset,
      committedOffset,
    });
    this.#stalls.delete(keyOf(at));
    this.#fetcher.set({ topic, partition }, offset);
    this.changed.ring();
  }

  #isRevoking(at: TopicPartition): boolean {
    return this.#revoking.some((other) => keyOf(other) === keyOf(at));
  }

  async #assigned(added: readonly TopicPartition[], { memberId, generation }: Seat): Promise<void> {
    const { group, start, resumeAt = [], committedOnly, acksRevocations } = this.#options;
    const [committed, uncommitted, fresh] = await this.#patiently(async () => {
      const present = added.filter(
        ({ topic }) => this.#session.image.topics.has(topic) || this.#member === undefined,
      );
      const known = present.length === 0 ? [] : await committedOffsets(this.#session, group, present, true);
      const keys = new Set(known.map(keyOf));
      const unknown = present.filter((at) => !keys.has(keyOf(at)));
      return [
        known,
        unknown,
        start ? await resolvePosition(this.#session, unknown, start, committedOnly) : [],
      ] as const;
    });
    for (const entry of committed) this.#hold(entry, Number(entry.offset));
    for (const entry of fresh) this.#hold(entry, undefined);
    for (const { topic, partition } of start ? [] : uncommitted) {
      const key = keyOf({ topic, partition });
      this.#holdings.set(key, { topic, partition, ackedOffset: undefined, committedOffset: undefined });
      this.#stalls.set(key, `Partition ${key} has no committed offset`);
      this.changed.ring();
    }
    for (const entry of resumeAt) {
      const holding = this.#holdings.get(keyOf(entry));
      if (holding) this.#hold(entry, holding.committedOffset);
    }
    if (acksRevocations)
      this.tell({ assigned: { partitions: [...committed, ...fresh], memberId, generation } });
  }

  async #revoked(partitions: readonly TopicPartition[], lost: boolean): Promise<void> {
    const { acksRevocations, ackTimeoutMs } = this.#options;
    for (const partition of partitions) {
      this.#fetcher.remove(partition);
      this.#stalls.delete(keyOf(partition));
    }
    this.#revoking = partitions;
    const awaited = acksRevocations
      ? this.tell({ revoked: { partitions: [...partitions], lost } })
      : this.#ledger.sequence;
    if (!lost) {
      const timer = this.#session.clock.after(ackTimeoutMs, () => this.#overdue());
      while (this.#ledger.ackedSequence < awaited && !this.signal.aborted) await this.changed.wait();
      timer.cancel();
      this.signal.throwIfAborted();
      await this.#commitQuietly();
    }
    for (const partition of partitions) this.#holdings.delete(keyOf(partition));
    this.#revoking = [];
  }

  /** As in Kafka, an offset that is gone gives way to the start position. */
  async #restart(cursor: Cursor): Promise<void> {
    const holding = this.#holdings.get(keyOf(cursor));
    const { start, committedOnly } = this.#options;
    const [to] = start
      ? await this.#patiently(() => resolvePosition(this.#session, [cursor], start, committedOnly))
      : [];
    if (holding && this.#holdings.get(keyOf(cursor)) === holding && !this.#isRevoking(cursor)) {
      if (to === undefined)
        this.#stalls.set(keyOf(cursor), `Partition ${keyOf(cursor)} has no offset ${cursor.offset}`);
      else {
        this.#fetcher.set(to, Number(to.offset));
        // Otherwise a commit would store the offset that is out of range.
        this.#ledger.deliver(0, new Map([[holding, Number(to.offset)]]));
      }
    }
    this.changed.ring();
  }

  async #checkInRange(at: TopicPartition, offset: number): Promise<void> {
    const [[first], [last]] = await Promise.all([
      resolvePosition(this.#session, [at], { earliest: true }),
      resolvePosition(this.#session, [at], { latest: true }),
    ]);
    if (first && last && (offset < first.offset || offset > last.offset))
      throw outOfRange(at, offset, `reading can start from ${first.offset} to ${last.offset}`, "offset");
  }

  /** A consumer outlasts an outage of any length. */
  async #patiently<Result>(work: () => Promise<Result>): Promise<Result> {
    for (let attempt = 0; ; attempt++) {
      try {
        return await work();
      } catch (error) {
        if (!isPassing(error)) throw error;
        await this.#session.pause(attempt);
      }
    }
  }

  /** An automatic commit that fails costs only repeats, and the next one makes up for it. */
  async #commitQuietly(): Promise<void> {
    try {
      await (this.#committing ? this.#committer.commitAcked("moved") : this.#committer.settled());
    } catch (error) {
      const { code, message } = this.#session.core.explain(error);
      if (code === "PERMISSION_DENIED") this.close(error);
      this.#session.core.host.logger.debug(
        { group: this.#options.group },
        `An automatic commit failed: ${message}`,
      );
    }
  }

  #overdue(): void {
    const message = `Nothing was acknowledged for ${this.#options.ackTimeoutMs} ms, so the partitions go to other members.`;
    this.close(new GatewayError("DEADLINE_EXCEEDED", message, { field: "start.ackTimeoutMs" }));
  }

  async #finish(session: Session): Promise<void> {
    this.#committing?.cancel();
    this.#fetcher.close();
    this.#ledger.close();
    this.changed.ring();
    await this.#commitQuietly();
    await this.#member?.leave(session).catch((error: unknown) => {
      session.core.host.logger.debug(
        { group: this.#options.group },
        `A member could not leave: ${session.core.explain(error).message}`,
      );
    });
  }
}
