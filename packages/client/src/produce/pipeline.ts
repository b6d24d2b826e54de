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
const MAX_UNANSWERED_BYTES = 8 * 1024 * 1024;
/** The gateway takes 1,000 new topics in a request, and the client cannot know which are new. */
const MAX_REQUEST_TOPICS = 1000;
/** An open stream keeps the process alive, and counts against the gateway's limit. */
const IDLE_MS = 500;

export interface Entry {
  readonly record: Api.ProduceRecord;
  readonly bytes: number;
  readonly signal: AbortSignal | undefined;
  settle(result: Written | MillraceError): void;
}

interface Request {
  readonly entries: Entry[];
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

/** Carries records over one stream at a time, in order. When a stream breaks, those that had not left go on the next. */
export class Pipeline {
  readonly #method = methodOf<Api.ProduceStreamRequest, Api.ProduceStreamResponse>(
    "RecordService",
    "ProduceStream",
  );
  readonly #connection: Connection;
  readonly #options: Given<Api.ProduceOptions>;
  readonly #waiting: Request[] = [];
  /** The topics of the newest waiting request. */
  readonly #topicsOfLast = new Set<string>();
  readonly #unanswered: Request[] = [];
  #unansweredBytes = 0;
  #stream: Stream | undefined;
  #isOpening = false;
  #isScheduled = false;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(connection: Connection, options: Given<Api.ProduceOptions>) {
    this.#method.check({ options });
    this.#connection = connection;
    this.#options = options;
  }

  add(entry: Entry): void {
    const last = this.#waiting.at(-1);
    const topics = this.#topicsOfLast;
    const { topic } = entry.record;
    const fitsTopics = topics.size < MAX_REQUEST_TOPICS || topics.has(topic);
    if (last && fitsTopics && last.bytes + entry.bytes <= MAX_REQUEST_BYTES) {
      last.entries.push(entry);
      last.bytes += entry.bytes;
    } else {
      this.#waiting.push({ entries: [entry], bytes: entry.bytes });
      topics.clear();
    }
    topics.add(topic);
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    process.nextTick(() => {
      this.#isScheduled = false;
      this.#pump();
    });
  }

  /** Ends the stream if nothing is under way. */
  rest(): void {
    if (this.#waiting.length + this.#unanswered.length > 0) return;
    clearTimeout(this.#idleTimer);
    this.#stream?.end();
    this.#stream = undefined;
  }

  #pump(): void {
    clearTimeout(this.#idleTimer);
    const stream = this.#stream;
    if (stream === undefined) {
      if (this.#waiting.length > 0 && !this.#isOpening) void this.#open();
      return;
    }
    for (let next = this.#waiting[0]; next && this.#hasRoomFor(next); next = this.#waiting[0]) {
      this.#waiting.shift();
      this.#write(stream, next);
    }
    if (this.#unanswered.length === 0) this.#idleTimer = setTimeout(() => this.rest(), IDLE_MS).unref();
  }

  /** A very large record travels alone, since the gateway ends a stream whose request is over its limit. */
  #hasRoomFor(next: Request): boolean {
    const [oldest] = this.#unanswered;
    if (oldest === undefined) return true;
    return (
      Math.max(oldest.bytes, next.bytes) <= MAX_REQUEST_BYTES && this.#unansweredBytes < MAX_UNANSWERED_BYTES
    );
  }

  #write(stream: Stream, request: Request): void {
    const entries = request.entries.filter(({ signal, settle }) => {
      if (signal?.aborted) settle(new MillraceError("CANCELLED", "The send was aborted."));
      return !signal?.aborted;
    });
    if (entries.length === 0) return;
    this.#unanswered.push({ entries, bytes: request.bytes });
    this.#unansweredBytes += request.bytes;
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
        if (stream === this.#stream) this.#answered(response);
      });
      // The status says the same. It can overtake the last responses, which come within this turn.
      stream.on("error", () => {});
      stream.on("status", (status: StatusObject) =>
        setImmediate(() => stream === this.#stream && this.#ended(status, hasAnswered)),
      );
      const stopListening = onAbort(this.#connection.signal, () => stream.cancel());
      stream.on("status", stopListening);
      this.#stream = stream;
    } catch (cause) {
      const error =
        cause instanceof MillraceError
          ? cause
          : new MillraceError("UNAUTHENTICATED", `credentials.token: ${messageOf(cause)}`, { cause });
      fail(this.#waiting.splice(0), error);
    }
    this.#isOpening = false;
    this.#pump();
  }

  #answered({ results }: Api.ProduceStreamResponse): void {
    const { entries = [], bytes = 0 } = this.#unanswered.shift() ?? {};
    this.#unansweredBytes -= bytes;
    for (const [index, { record, settle }] of entries.entries())
      settle(resultOf(record.topic, results[index]));
    this.#pump();
  }

  #ended(status: StatusObject, hasAnswered: boolean): void {
    const error = fromStatus(status, true);
    const isTooLarge =
      error.code === "RESOURCE_EXHAUSTED" &&
      !isEvicted(error) &&
      (this.#unanswered[0]?.bytes ?? 0) > MAX_REQUEST_BYTES;
    const isRefusal =
      !hasAnswered && (error.code === "UNAUTHENTICATED" || error.field?.startsWith("options."));
    this.#stream?.end();
    this.#stream = undefined;
    this.#unansweredBytes = 0;
    const message = isTooLarge ? `The record is too large for the gateway: ${error.message}` : error.message;
    fail(
      this.#unanswered.splice(0),
      new MillraceError(error.code, message, { ...error, outcomeUnknown: !isTooLarge && !isRefusal }),
    );
    this.#pump();
  }
}

function fail(requests: readonly Request[], error: MillraceError): void {
  for (const { entries } of requests) for (const { settle } of entries) settle(error);
}
