import { ErrorCode, isRetriable, type PartitionData } from "@millrace/protocol";
import { CorruptRecordsError, DecompressionLimitError } from "@millrace/records";
import { groupBy, type Timer } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { fromKafka, GatewayError, isTransient } from "../messages/errors.ts";
import { keyOf, sum } from "../messages/topic-partitions.ts";
import type { ReadRecord, TopicPartition } from "../messages/types.ts";
import { type Cursor, visibleRecords } from "./batches.ts";
import { type Fetched, fetchOnce, isRedirect } from "./fetch.ts";
import type { RecordPredicate } from "./filter.ts";
import type { ReadAdmission } from "./read-admission.ts";
import { AdmissionRequest } from "./read-admission.ts";
import type { ReadReplicas, RoutedPartition } from "./read-replicas.ts";
import type { SharedPolls } from "./shared-polls.ts";

export const MAX_TAKE_BYTES = 1024 * 1024;
const RECORD_OVERHEAD_BYTES = 40;
const MAX_FILTER_MS = 20;
/** A reader that has had no record for this long waits in a shared poll. */
const IDLE_MS = 1000;
const RETRY_MS = 100;
/** What a broker's first answer is expected to take: the largest batch that a topic has by default. */
const FIRST_ANSWER_BYTES = 1024 * 1024;

/** Readers that share a poll get the same bytes, which only the first of them is charged for. */
const counted = new WeakSet<PartitionData>();

interface PartitionCursor extends Cursor, RoutedPartition {
  fetched?: Generator<ReadRecord, void>;
  /** The memory that `fetched` keeps. */
  heldBytes: number;
  isOutOfRange?: boolean;
  /** What the last fetch brought. It is unset before the first, and after one that gave no answer. */
  last?: "records" | "nothing";
  /** Set while fetching fails. */
  failing?: { readonly sinceMs: number; retryAtMs: number };
}

interface InFlightFetch {
  /** The offset that was asked for each. */
  readonly offsets: ReadonlyMap<PartitionCursor, number>;
  readonly aborter: AbortController;
}

/** What all fetchers share. */
export interface FetchResources {
  /** Fetching stops first, which leaves room to deliver what has been fetched, and so to free it. */
  readonly fetchAdmission: ReadAdmission;
  readonly deliveryAdmission: ReadAdmission;
  readonly sharedPolls: SharedPolls;
  readonly readReplicas: ReadReplicas;
}

export interface FetcherOptions {
  readonly committedOnly: boolean;
  /** How long a partition may be out of reach before reading fails. */
  readonly retryForMs: number;
  /** Called when `take` may have something new. */
  onChange(): void;
}

export interface Limits {
  readonly maxRecords: number;
  readonly maxBytes: number;
  readonly filter?: RecordPredicate;
}

export interface TakeResult {
  readonly records: ReadRecord[];
  bytes: number;
  scanned: number;
  readonly moved: Cursor[];
  /** These are not read any further until they are set again. */
  readonly outOfRange: Cursor[];
  /** The last record that was scanned, if the filter needs time for it. It must be awaited. */
  undecided?: Promise<ReadRecord | undefined>;
}

const areIdle = (cursors: readonly PartitionCursor[]): boolean =>
  cursors.every(({ last }) => last === "nothing");

function sizeOf({ topic, key, value, headers }: ReadRecord): number {
  let bytes = RECORD_OVERHEAD_BYTES + topic.length + (key?.length ?? 0) + (value?.length ?? 0);
  for (const header of headers) bytes += header.key.length + (header.value?.length ?? 0) + 8;
  return bytes;
}

/** Reads partitions from their leaders, or from the followers that those name. It fetches only from within `take`, so a slow reader stops it. */
export class Fetcher {
  readonly #client: KafkaClient;
  readonly #resources: FetchResources;
  readonly #options: FetcherOptions;
  /** The one served longest ago comes first, so that none starves. */
  readonly #cursors = new Map<string, PartitionCursor>();
  readonly #inFlight = new Map<number, InFlightFetch>();
  /** The size of each broker's last answer, which is set aside for its next. */
  readonly #answerBytes = new Map<number, number>();
  /** The records of the last `take` count until the next. */
  #takenBytes = 0;
  readonly #fetchPermit: AdmissionRequest;
  readonly #deliveryPermit: AdmissionRequest;
  #retry: Timer | undefined;
  #fault: unknown;

  constructor(client: KafkaClient, resources: FetchResources, options: FetcherOptions) {
    this.#resources = resources;
    this.#client = client;
    this.#options = options;
    this.#fetchPermit = new AdmissionRequest(resources.fetchAdmission, options.onChange);
    this.#deliveryPermit = new AdmissionRequest(resources.deliveryAdmission, options.onChange);
  }

  get isFinished(): boolean {
    return [...this.#cursors.values()].every(({ offset, stopOffset }) => offset >= stopOffset);
  }

  set({ topic, partition }: TopicPartition, offset: number, stopOffset = Number.POSITIVE_INFINITY): Cursor {
    const cursor = { topic, partition, offset, stopOffset, endOffset: offset, heldBytes: 0 };
    this.remove(cursor);
    this.#cursors.set(keyOf(cursor), cursor);
    return cursor;
  }

  remove(partition: TopicPartition): void {
    const cursor = this.#cursors.get(keyOf(partition));
    if (cursor) this.#dropFetched(cursor);
    this.#cursors.delete(keyOf(partition));
  }

  /** Gives what has arrived, which may be nothing, and asks for more. */
  take(limits: Limits): TakeResult {
    if (this.#fault !== undefined) throw this.#fault;
    const taken: TakeResult = { records: [], bytes: 0, scanned: 0, moved: [], outOfRange: [] };
    this.#countTaken(0);
    const cursors = [...this.#cursors];
    if (cursors.some(([, cursor]) => cursor.fetched) && !this.#deliveryPermit.take()) return taken;
    const deadlineMs = this.#client.clock.monotonicMs() + MAX_FILTER_MS;
    for (const [key, cursor] of cursors) {
      if (cursor.isOutOfRange) {
        this.#cursors.delete(key);
        taken.outOfRange.push(cursor);
      }
      if (cursor.fetched === undefined) continue;
      this.#cursors.delete(key);
      this.#cursors.set(key, cursor);
      taken.moved.push(cursor);
      if (!this.#drain(cursor, limits, taken, deadlineMs)) break;
    }
    const { metrics } = this.#client.host;
    metrics.counter("millrace_gateway_records_total", "out").add(taken.scanned);
    metrics.counter("millrace_gateway_record_bytes_total", "out").add(taken.bytes);
    this.#countTaken(taken.records.length > 0 ? taken.bytes : 0);
    this.#fetchMore();
    return taken;
  }

  close(): void {
    this.#fetchPermit.close();
    this.#deliveryPermit.close();
    this.#countTaken(0);
    for (const cursor of this.#cursors.values()) this.#dropFetched(cursor);
    this.#cursors.clear();
    this.#retry?.cancel();
    for (const { aborter } of this.#inFlight.values()) aborter.abort();
    this.#inFlight.clear();
  }

  #countTaken(bytes: number): void {
    this.#client.memory?.release(this.#takenBytes);
    this.#takenBytes = this.#charge(bytes);
    this.#client.memory?.add(this.#takenBytes);
  }

  #charge(bytes: number): number {
    return this.#client.memory?.chargeForRecords(bytes) ?? 0;
  }

  #addHeldBytes(cursor: PartitionCursor, bytes: number): void {
    cursor.heldBytes += bytes;
    if (bytes < 0) this.#client.memory?.release(-bytes);
    else this.#client.memory?.add(bytes);
  }

  #dropFetched(cursor: PartitionCursor): void {
    cursor.fetched = undefined;
    this.#addHeldBytes(cursor, -cursor.heldBytes);
  }

  /** Returns whether there is room for more. */
  #drain(
    cursor: PartitionCursor,
    { maxRecords, maxBytes, filter }: Limits,
    taken: TakeResult,
    deadlineMs: number,
  ): boolean {
    try {
      while (taken.records.length < maxRecords && taken.bytes < maxBytes) {
        const record = cursor.fetched?.next().value;
        if (!record) {
          this.#dropFetched(cursor);
          return true;
        }
        taken.scanned++;
        taken.bytes += sizeOf(record);
        const result = filter?.(record) ?? true;
        if (typeof result !== "boolean") {
          taken.undecided = result.then((passes) => (passes ? record : undefined));
          break;
        }
        if (result) taken.records.push(record);
        if (filter !== undefined && this.#client.clock.monotonicMs() > deadlineMs) break;
      }
    } catch (error) {
      if (!(error instanceof CorruptRecordsError || error instanceof DecompressionLimitError)) throw error;
      // The records before the damage are handed out first.
      this.#fault = new GatewayError(
        "DATA_LOSS",
        `Partition ${keyOf(cursor)} cannot be read at offset ${cursor.offset}: ${error.message}`,
      );
    }
    return false;
  }

  #fetchMore(): void {
    const nowMs = this.#client.clock.monotonicMs();
    const unfinished = [...this.#cursors.values()].filter(
      (cursor) => cursor.offset < cursor.stopOffset && !cursor.isOutOfRange,
    );
    const ready = unfinished.filter(({ failing }) => failing === undefined || failing.retryAtMs <= nowMs);
    if (ready.length < unfinished.length) this.#wakeToRetry();
    const { readReplicas } = this.#resources;
    for (const [brokerId, cursors] of groupBy(ready, (cursor) =>
      readReplicas.brokerFor(this.#client, cursor),
    )) {
      const inFlight = this.#inFlight.get(brokerId);
      if (
        cursors.some((cursor) => cursor.fetched) ||
        cursors.every((cursor) => inFlight?.offsets.get(cursor) === cursor.offset)
      )
        continue;
      if (!areIdle(cursors) && !this.#fetchPermit.take()) continue;
      inFlight?.aborter.abort();
      const next = {
        offsets: new Map(cursors.map((cursor) => [cursor, cursor.offset])),
        aborter: new AbortController(),
      };
      this.#inFlight.set(brokerId, next);
      void this.#runFetch(brokerId, next);
    }
  }

  async #fetch(brokerId: number, cursors: readonly PartitionCursor[], signal: AbortSignal): Promise<Fetched> {
    const client = this.#client.until(signal);
    const positions = cursors.map(({ topic, partition, offset }) => ({ topic, partition, offset }));
    const { rackId } = this.#resources.readReplicas;
    const target = { brokerId, committedOnly: this.#options.committedOnly, rackId, positions };
    const isIdle = areIdle(cursors);
    const maxWaitMs = cursors.some(({ last }) => last === "records") ? IDLE_MS : 0;
    for (const cursor of cursors) cursor.last = undefined;
    if (isIdle) return this.#resources.sharedPolls.wait(client, target);
    const maxBytes = this.#resources.fetchAdmission.fetchBytes;
    const expectedBytes = this.#charge(this.#answerBytes.get(brokerId) ?? FIRST_ANSWER_BYTES);
    client.memory?.add(expectedBytes);
    try {
      const fetched = await fetchOnce(client, target, maxWaitMs, maxBytes);
      this.#answerBytes.set(brokerId, sum([...fetched.values()].map(({ records }) => records?.length ?? 0)));
      return fetched;
    } finally {
      client.memory?.release(expectedBytes);
    }
  }

  async #runFetch(brokerId: number, { offsets, aborter }: InFlightFetch): Promise<void> {
    try {
      for (const [key, data] of await this.#fetch(brokerId, [...offsets.keys()], aborter.signal)) {
        const cursor = this.#cursors.get(key);
        if (cursor && offsets.get(cursor) === cursor.offset && !cursor.fetched)
          this.#receive(brokerId, cursor, data);
      }
    } catch (error) {
      for (const cursor of aborter.signal.aborted ? [] : offsets.keys()) {
        if (cursor.readReplica === brokerId && isTransient(error))
          this.#resources.readReplicas.onFollowerUnreachable();
        this.#failed(cursor, error, isTransient(error));
      }
    }
    if (aborter.signal.aborted) return;
    this.#inFlight.delete(brokerId);
    this.#options.onChange();
  }

  #receive(brokerId: number, cursor: PartitionCursor, data: PartitionData): void {
    const { errorCode, records } = data;
    if (errorCode === ErrorCode.OFFSET_OUT_OF_RANGE) cursor.isOutOfRange = true;
    else if (errorCode !== ErrorCode.NONE) {
      const isDamaged = errorCode === ErrorCode.CORRUPT_MESSAGE;
      const error = isDamaged
        ? new GatewayError("DATA_LOSS", `Partition ${keyOf(cursor)} is damaged at offset ${cursor.offset}.`)
        : fromKafka(data, `Partition ${keyOf(cursor)}`);
      this.#failed(cursor, error, isRetriable(errorCode) && !isDamaged);
    } else if (isRedirect(data)) this.#redirect(brokerId, cursor, data.preferredReadReplica);
    else {
      cursor.failing = undefined;
      cursor.last = records?.length ? "records" : "nothing";
      cursor.endOffset = this.#options.committedOnly ? data.lastStableOffset : data.highWatermark;
      if (!records?.length) return;
      let inflatedBytes = 0;
      cursor.fetched = visibleRecords(records, data.abortedTransactions ?? [], cursor, (bytes) => {
        this.#addHeldBytes(cursor, this.#charge(bytes) - inflatedBytes);
        inflatedBytes = this.#charge(bytes);
      });
      if (!counted.has(data)) this.#addHeldBytes(cursor, this.#charge(records.length));
      counted.add(data);
    }
  }

  #redirect(from: number, cursor: PartitionCursor, to: number): void {
    if (cursor.readReplica !== from) {
      cursor.readReplica = to;
      if (this.#resources.readReplicas.brokerFor(this.#client, cursor) === to) return;
    }
    // A follower gave the partition back, or this gateway's metadata and the broker's disagree for now.
    this.#failed(
      cursor,
      new GatewayError("UNAVAILABLE", `No replica serves partition ${keyOf(cursor)}.`),
      true,
    );
  }

  #failed(cursor: PartitionCursor, error: unknown, isRetryable: boolean): void {
    cursor.readReplica = undefined;
    const nowMs = this.#client.clock.monotonicMs();
    const sinceMs = cursor.failing?.sinceMs ?? nowMs;
    cursor.failing = { sinceMs, retryAtMs: nowMs + RETRY_MS };
    if (!isRetryable || nowMs - sinceMs > this.#options.retryForMs) this.#fault ??= error;
  }

  #wakeToRetry(): void {
    this.#retry ??= this.#client.clock.after(RETRY_MS, () => {
      this.#retry = undefined;
      this.#options.onChange();
    });
  }
}
