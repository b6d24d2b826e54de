import { ErrorCode, isRetriable, type PartitionData } from "@millrace/protocol";
import { CorruptRecordsError, DecompressionLimitError } from "@millrace/records";
import { groupBy, type Timer } from "@millrace/runtime";
import { fromKafka, GatewayError, isPassing } from "../failure.ts";
import { leaderOf } from "../leaders.ts";
import type { ReadRecord, TopicPartition } from "../messages.ts";
import { keyOf, sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { type Cursor, visibleRecords } from "./batches.ts";
import { type Fetched, fetchOnce } from "./fetch.ts";
import type { RecordTest } from "./filter.ts";
import { AdmissionRequest } from "./read-admission.ts";

export const MAX_TAKE_BYTES = 1024 * 1024;
const RECORD_OVERHEAD_BYTES = 40;
const MAX_FILTER_MS = 20;
/** A reader that has had no record for this long waits in a shared watch. */
const IDLE_MS = 1000;
const RETRY_MS = 100;
/** What a broker's first answer is expected to take: the largest batch that a topic has by default. */
const FIRST_ANSWER_BYTES = 1024 * 1024;

/** Readers that share a watch get the same bytes, which only the first of them is charged for. */
const counted = new WeakSet<PartitionData>();

interface Slot extends Cursor {
  fetched?: Generator<ReadRecord, void>;
  /** The memory that `fetched` keeps. */
  heldBytes: number;
  isOutOfRange?: boolean;
  /** What the last fetch brought. It is unset before the first, and after one that gave no answer. */
  last?: "records" | "nothing";
  /** Set while fetching fails. */
  trouble?: { readonly sinceMs: number; retryAtMs: number };
}

interface Flight {
  /** The offset that was asked for each. */
  readonly offsets: ReadonlyMap<Slot, number>;
  readonly aborter: AbortController;
}

export interface FetcherOptions {
  readonly committedOnly: boolean;
  /** How long a partition may be out of reach before reading fails. */
  readonly patienceMs: number;
  /** Called when `take` may have something new. */
  onChange(): void;
}

export interface Limits {
  readonly maxRecords: number;
  readonly maxBytes: number;
  readonly filter?: RecordTest;
}

export interface Taken {
  readonly records: ReadRecord[];
  bytes: number;
  scanned: number;
  readonly moved: Cursor[];
  /** These are not read any further until they are set again. */
  readonly outOfRange: Cursor[];
  /** The last record that was scanned, if the filter needs time for it. It must be awaited. */
  undecided?: Promise<ReadRecord | undefined>;
}

const areIdle = (slots: readonly Slot[]): boolean => slots.every(({ last }) => last === "nothing");

function sizeOf({ topic, key, value, headers }: ReadRecord): number {
  let bytes = RECORD_OVERHEAD_BYTES + topic.length + (key?.length ?? 0) + (value?.length ?? 0);
  for (const header of headers) bytes += header.key.length + (header.value?.length ?? 0) + 8;
  return bytes;
}

/** Reads partitions from their leaders. It fetches only from within `take`, so a slow reader stops it. */
export class Fetcher {
  readonly #session: Session;
  readonly #options: FetcherOptions;
  /** The one served longest ago comes first, so that none starves. */
  readonly #slots = new Map<string, Slot>();
  readonly #flights = new Map<number, Flight>();
  /** The size of each broker's last answer, which is set aside for its next. */
  readonly #answerBytes = new Map<number, number>();
  /** The records of the last `take` count until the next. */
  #takenBytes = 0;
  readonly #toFetch: AdmissionRequest;
  readonly #toDeliver: AdmissionRequest;
  #retry: Timer | undefined;
  #fault: unknown;

  constructor(session: Session, options: FetcherOptions) {
    this.#session = session;
    this.#options = options;
    this.#toFetch = new AdmissionRequest(session.core.fetchAdmission, options.onChange);
    this.#toDeliver = new AdmissionRequest(session.core.deliveryAdmission, options.onChange);
  }

  get isFinished(): boolean {
    return [...this.#slots.values()].every(({ offset, stopOffset }) => offset >= stopOffset);
  }

  set({ topic, partition }: TopicPartition, offset: number, stopOffset = Number.POSITIVE_INFINITY): Cursor {
    const slot = { topic, partition, offset, stopOffset, endOffset: offset, heldBytes: 0 };
    this.remove(slot);
    this.#slots.set(keyOf(slot), slot);
    return slot;
  }

  remove(partition: TopicPartition): void {
    const slot = this.#slots.get(keyOf(partition));
    if (slot) this.#dropFetched(slot);
    this.#slots.delete(keyOf(partition));
  }

  /** Gives what has arrived, which may be nothing, and asks for more. */
  take(limits: Limits): Taken {
    if (this.#fault !== undefined) throw this.#fault;
    const taken: Taken = { records: [], bytes: 0, scanned: 0, moved: [], outOfRange: [] };
    this.#countTaken(0);
    const slots = [...this.#slots];
    if (slots.some(([, slot]) => slot.fetched) && !this.#toDeliver.take()) return taken;
    const deadlineMs = this.#session.clock.monotonicMs() + MAX_FILTER_MS;
    for (const [key, slot] of slots) {
      if (slot.isOutOfRange) {
        this.#slots.delete(key);
        taken.outOfRange.push(slot);
      }
      if (slot.fetched === undefined) continue;
      this.#slots.delete(key);
      this.#slots.set(key, slot);
      taken.moved.push(slot);
      if (!this.#drain(slot, limits, taken, deadlineMs)) break;
    }
    const { metrics } = this.#session.core.host;
    metrics.counter("millrace_gateway_records_total", "out").add(taken.scanned);
    metrics.counter("millrace_gateway_record_bytes_total", "out").add(taken.bytes);
    this.#countTaken(taken.records.length > 0 ? taken.bytes : 0);
    this.#fetchMore();
    return taken;
  }

  close(): void {
    this.#toFetch.close();
    this.#toDeliver.close();
    this.#countTaken(0);
    for (const slot of this.#slots.values()) this.#dropFetched(slot);
    this.#slots.clear();
    this.#retry?.cancel();
    for (const { aborter } of this.#flights.values()) aborter.abort();
    this.#flights.clear();
  }

  #countTaken(bytes: number): void {
    this.#session.memory?.release(this.#takenBytes);
    this.#takenBytes = this.#charge(bytes);
    this.#session.memory?.add(this.#takenBytes);
  }

  #charge(bytes: number): number {
    return this.#session.core.memory.chargeForRecords(bytes);
  }

  #hold(slot: Slot, bytes: number): void {
    slot.heldBytes += bytes;
    if (bytes < 0) this.#session.memory?.release(-bytes);
    else this.#session.memory?.add(bytes);
  }

  #dropFetched(slot: Slot): void {
    slot.fetched = undefined;
    this.#hold(slot, -slot.heldBytes);
  }

  /** Returns whether there is room for more. */
  #drain(slot: Slot, { maxRecords, maxBytes, filter }: Limits, taken: Taken, deadlineMs: number): boolean {
    try {
      while (taken.records.length < maxRecords && taken.bytes < maxBytes) {
        const record = slot.fetched?.next().value;
        if (!record) {
          this.#dropFetched(slot);
          return true;
        }
        taken.scanned++;
        taken.bytes += sizeOf(record);
        const verdict = filter?.(record) ?? true;
        if (typeof verdict !== "boolean") {
          taken.undecided = verdict.then((passes) => (passes ? record : undefined));
          break;
        }
        if (verdict) taken.records.push(record);
        if (filter !== undefined && this.#session.clock.monotonicMs() > deadlineMs) break;
      }
    } catch (error) {
      if (!(error instanceof CorruptRecordsError || error instanceof DecompressionLimitError)) throw error;
      // The records before the damage are handed out first.
      this.#fault = new GatewayError(
        "DATA_LOSS",
        `Partition ${keyOf(slot)} cannot be read at offset ${slot.offset}: ${error.message}`,
      );
    }
    return false;
  }

  #fetchMore(): void {
    const nowMs = this.#session.clock.monotonicMs();
    const unfinished = [...this.#slots.values()].filter(
      (slot) => slot.offset < slot.stopOffset && !slot.isOutOfRange,
    );
    const ready = unfinished.filter(({ trouble }) => trouble === undefined || trouble.retryAtMs <= nowMs);
    if (ready.length < unfinished.length) this.#wakeToRetry();
    for (const [brokerId, slots] of groupBy(ready, (slot) => leaderOf(this.#session, slot))) {
      const flight = this.#flights.get(brokerId);
      if (
        slots.some((slot) => slot.fetched) ||
        slots.every((slot) => flight?.offsets.get(slot) === slot.offset)
      )
        continue;
      if (!areIdle(slots) && !this.#toFetch.take()) continue;
      flight?.aborter.abort();
      const next = {
        offsets: new Map(slots.map((slot) => [slot, slot.offset])),
        aborter: new AbortController(),
      };
      this.#flights.set(brokerId, next);
      void this.#fly(brokerId, next);
    }
  }

  async #fetch(brokerId: number, slots: readonly Slot[], signal: AbortSignal): Promise<Fetched> {
    const session = this.#session.until(signal);
    const places = slots.map(({ topic, partition, offset }) => ({ topic, partition, offset }));
    const fetching = { brokerId, committedOnly: this.#options.committedOnly, places };
    const isIdle = areIdle(slots);
    const maxWaitMs = slots.some(({ last }) => last === "records") ? IDLE_MS : 0;
    for (const slot of slots) slot.last = undefined;
    if (isIdle) return session.core.watches.wait(session, fetching);
    const maxBytes = session.core.fetchAdmission.fetchBytes;
    const expectedBytes = this.#charge(this.#answerBytes.get(brokerId) ?? FIRST_ANSWER_BYTES);
    session.memory?.add(expectedBytes);
    try {
      const fetched = await fetchOnce(session, fetching, maxWaitMs, maxBytes);
      this.#answerBytes.set(brokerId, sum([...fetched.values()].map(({ records }) => records?.length ?? 0)));
      return fetched;
    } finally {
      session.memory?.release(expectedBytes);
    }
  }

  async #fly(brokerId: number, { offsets, aborter }: Flight): Promise<void> {
    try {
      for (const [key, data] of await this.#fetch(brokerId, [...offsets.keys()], aborter.signal)) {
        const slot = this.#slots.get(key);
        if (slot && offsets.get(slot) === slot.offset && !slot.fetched) this.#receive(slot, data);
      }
    } catch (error) {
      if (!aborter.signal.aborted)
        for (const slot of offsets.keys()) this.#failed(slot, error, isPassing(error));
    }
    if (aborter.signal.aborted) return;
    this.#flights.delete(brokerId);
    this.#options.onChange();
  }

  #receive(slot: Slot, data: PartitionData): void {
    const { errorCode, records } = data;
    if (errorCode === ErrorCode.OFFSET_OUT_OF_RANGE) slot.isOutOfRange = true;
    else if (errorCode !== ErrorCode.NONE) {
      const isDamaged = errorCode === ErrorCode.CORRUPT_MESSAGE;
      const error = isDamaged
        ? new GatewayError("DATA_LOSS", `Partition ${keyOf(slot)} is damaged at offset ${slot.offset}.`)
        : fromKafka(data, `Partition ${keyOf(slot)}`);
      this.#failed(slot, error, isRetriable(errorCode) && !isDamaged);
    } else {
      slot.trouble = undefined;
      slot.last = records?.length ? "records" : "nothing";
      slot.endOffset = this.#options.committedOnly ? data.lastStableOffset : data.highWatermark;
      if (!records?.length) return;
      let inflatedBytes = 0;
      slot.fetched = visibleRecords(records, data.abortedTransactions ?? [], slot, (bytes) => {
        this.#hold(slot, this.#charge(bytes) - inflatedBytes);
        inflatedBytes = this.#charge(bytes);
      });
      if (!counted.has(data)) this.#hold(slot, this.#charge(records.length));
      counted.add(data);
    }
  }

  #failed(slot: Slot, error: unknown, mayPass: boolean): void {
    const nowMs = this.#session.clock.monotonicMs();
    const sinceMs = slot.trouble?.sinceMs ?? nowMs;
    slot.trouble = { sinceMs, retryAtMs: nowMs + RETRY_MS };
    if (!mayPass || nowMs - sinceMs > this.#options.patienceMs) this.#fault ??= error;
  }

  #wakeToRetry(): void {
    this.#retry ??= this.#session.clock.after(RETRY_MS, () => {
      this.#retry = undefined;
      this.#options.onChange();
    });
  }
}
