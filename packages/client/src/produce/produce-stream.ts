import type { ClientDuplexStream, StatusObject } from "@grpc/grpc-js";
import { onAbort } from "@millrace/runtime/concurrency";
import { fromFailure, MillraceError, messageOf } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { Connection } from "../wire/connection.ts";
import { methodOf } from "../wire/schema.ts";
import { fromStatus, isEvicted } from "../wire/status.ts";
import type { Written } from "./types.ts";

const MAX_REQUEST_BYTES = 512 * 1024;
const MAX_IN_FLIGHT_BYTES = 8 * 1024 * 1024;
/** The gateway takes 1,000 new topics in a request, and the client cannot know which are new. */
const MAX_REQUEST_TOPICS = 1000;
/** An open stream keeps the process alive, and counts against the gateway's limit. */
const IDLE_MS = 500;

/** One call of `send` or `sendBatch`. Its records may go in several requests. */
export interface PendingSend {
  readonly signal: AbortSignal | undefined;
  complete(index: number, result: Written | MillraceError): void;
}

export interface PendingRecord {
  readonly record: Api.ProduceRecord;
  readonly bytes: number;
  readonly send: PendingSend;
  /** Its place among the records of its send. */
  readonly index: number;
}

interface Request {
  readonly entries: PendingRecord[];
  bytes: number;
}

type Stream = ClientDuplexStream<Given<Api.ProduceStreamRequest>, Api.ProduceStreamResponse>;

export function resultOf(topic: string, result: Api.ProduceResult | undefined): Written | MillraceError {
  if (result === undefined)
    return new MillraceError("INTERNAL", "The gateway left a record unanswered.", { outcomeUnknown: true });
  const { partition, offset, timestampMs, exactTimestampMs, failure } = result;
  if (failure) return fromFailure(failure);
  const written = { topic, partition, offset, timestampMs };
  return exactTimestampMs === undefined ? written : { ...written, exactTimestampMs };
}

/** Sends records in order over one gRPC stream at a time. When it breaks, unsent records go on a new one. */
export class ProduceStream {
  readonly #method = methodOf<Api.ProduceStreamRequest, Api.ProduceStreamResponse>(
    "RecordService",
    "ProduceStream",
  );
  readonly #connection: Connection;
  readonly #options: Given<Api.ProduceOptions>;
  readonly #queued: Request[] = [];
  /** The topics of the newest queued request. */
  readonly #topicsOfLast = new Set<string>();
  readonly #inFlight: Request[] = [];
  #inFlightBytes = 0;
  #stream: Stream | undefined;
  #isOpening = false;
  #isScheduled = false;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(connection: Connection, options: Given<Api.ProduceOptions>) {
    this.#method.check({ options });
    this.#connection = connection;
    this.#options = options;
  }

  add(entry: PendingRecord): void {
    const last = this.#queued.at(-1);
    const topics = this.#topicsOfLast;
    const { topic } = entry.record;
    const fitsTopics = topics.size < MAX_REQUEST_TOPICS || topics.has(topic);
    if (last && fitsTopics && last.bytes + entry.bytes <= MAX_REQUEST_BYTES) {
      last.entries.push(entry);
      last.bytes += entry.bytes;
    } else {
      this.#queued.push({ entries: [entry], bytes: entry.bytes });
      topics.clear();
    }
    topics.add(topic);
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    process.nextTick(() => {
      this.#isScheduled = false;
      this.#sendQueued();
    });
  }

  /** Ends the stream if nothing is under way. */
  closeIfIdle(): void {
    if (this.#queued.length + this.#inFlight.length > 0) return;
    clearTimeout(this.#idleTimer);
    this.#stream?.end();
    this.#stream = undefined;
  }

  #sendQueued(): void {
    clearTimeout(this.#idleTimer);
    const stream = this.#stream;
    if (stream === undefined) {
      if (this.#queued.length > 0 && !this.#isOpening) void this.#open();
      return;
    }
    for (let next = this.#queued[0]; next && this.#hasRoomFor(next); next = this.#queued[0]) {
      this.#queued.shift();
      this.#write(stream, next);
    }
    if (this.#inFlight.length === 0) this.#idleTimer = setTimeout(() => this.closeIfIdle(), IDLE_MS).unref();
  }

  /** A very large record is sent alone, since the gateway ends a stream whose request is over its limit. */
  #hasRoomFor(next: Request): boolean {
    const [oldest] = this.#inFlight;
    if (oldest === undefined) return true;
    return (
      Math.max(oldest.bytes, next.bytes) <= MAX_REQUEST_BYTES && this.#inFlightBytes < MAX_IN_FLIGHT_BYTES
    );
  }

  #write(stream: Stream, request: Request): void {
    const entries = request.entries.filter(({ send, index }) => {
      if (send.signal?.aborted) send.complete(index, new MillraceError("CANCELLED", "The send was aborted."));
      return !send.signal?.aborted;
    });
    if (entries.length === 0) return;
    this.#inFlight.push({ entries, bytes: request.bytes });
    this.#inFlightBytes += request.bytes;
    stream.write({ records: entries.map(({ record }) => record), options: this.#options });
  }

  async #open(): Promise<void> {
    this.#isOpening = true;
    try {
      const { channels, metadata } = await this.#connection.open(this.#connection.signal);
      const stream: Stream = channels.start((grpc) =>
        grpc.makeBidiStreamRequest(this.#method.path, this.#method.encode, this.#method.decode, metadata),
      );
      let hasAnswered = false;
      stream.on("data", (response: Api.ProduceStreamResponse) => {
        hasAnswered = true;
        if (stream === this.#stream) this.#onResponse(response);
      });
      // The status event repeats any error. It can precede the last responses, so it is handled a tick later.
      stream.on("error", () => {});
      stream.on("status", (status: StatusObject) =>
        setImmediate(() => stream === this.#stream && this.#onEnd(status, hasAnswered)),
      );
      const stopListening = onAbort(this.#connection.signal, () => stream.cancel());
      stream.on("status", stopListening);
      this.#stream = stream;
    } catch (cause) {
      const error =
        cause instanceof MillraceError
          ? cause
          : new MillraceError("UNAUTHENTICATED", `credentials.token: ${messageOf(cause)}`, { cause });
      fail(this.#queued.splice(0), error);
    }
    this.#isOpening = false;
    this.#sendQueued();
  }

  #onResponse({ results }: Api.ProduceStreamResponse): void {
    const { entries = [], bytes = 0 } = this.#inFlight.shift() ?? {};
    this.#inFlightBytes -= bytes;
    for (const [place, { record, send, index }] of entries.entries())
      send.complete(index, resultOf(record.topic, results[place]));
    this.#sendQueued();
  }

  #onEnd(status: StatusObject, hasAnswered: boolean): void {
    const error = fromStatus(status, true);
    const isTooLarge =
      error.code === "RESOURCE_EXHAUSTED" &&
      !isEvicted(error) &&
      (this.#inFlight[0]?.bytes ?? 0) > MAX_REQUEST_BYTES;
    const isRefusal =
      !hasAnswered && (error.code === "UNAUTHENTICATED" || error.field?.startsWith("options."));
    this.#stream?.end();
    this.#stream = undefined;
    this.#inFlightBytes = 0;
    const message = isTooLarge ? `The record is too large for the gateway: ${error.message}` : error.message;
    fail(
      this.#inFlight.splice(0),
      new MillraceError(error.code, message, { ...error, outcomeUnknown: !isTooLarge && !isRefusal }),
    );
    this.#sendQueued();
  }
}

function fail(requests: readonly Request[], error: MillraceError): void {
  for (const { entries } of requests) for (const { send, index } of entries) send.complete(index, error);
}
