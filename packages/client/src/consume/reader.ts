import type { ServiceError } from "@grpc/grpc-js";
import { onAbort, unlessAborted } from "@millrace/runtime/concurrency";
import { LinkedController } from "../abort.ts";
import { MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { CallContext, Connection } from "../wire/connection.ts";
import { ReconnectPolicy } from "../wire/reconnect-policy.ts";
import { methodOf } from "../wire/schema.ts";
import { fromStatus } from "../wire/status.ts";
import { oneByOne, RecordDecoder, wirePosition } from "./records.ts";
import type { ReadOptions, RecordStream, StoredRecord } from "./types.ts";

const GROWTH_CHECK_MS = 2000;

function isStatus(error: unknown): error is ServiceError {
  return error instanceof Error && "details" in error && "metadata" in error;
}

/** Reads one topic, and after a lost connection resumes at the next offsets. */
export class TopicReader<Value, Key> implements RecordStream<Value, Key> {
  readonly #method = methodOf<Api.ReadRequest, Api.ReadResponse>("RecordService", "Read");
  readonly #connection: Connection;
  readonly #options: ReadOptions<Value, Key>;
  readonly #decoder: RecordDecoder<Value, Key>;
  readonly #request: Given<Api.ReadRequest>;
  readonly #progress = new Map<number, Pick<Api.PartitionProgress, "nextOffset" | "endOffset">>();
  /** Partitions that a resumed read has seen added, and has yet to ask for. */
  #added: number[] = [];

  constructor(connection: Connection, options: ReadOptions<Value, Key>) {
    const { topic, partitions, from, to, follow, isolation, filter, maxRecords, onUnreadable } = options;
    this.#connection = connection;
    this.#options = options;
    this.#decoder = new RecordDecoder(options);
    this.#request = {
      topic,
      partitions: partitions?.map((range) => (typeof range === "number" ? { partition: range } : range)),
      start: wirePosition(from, "from"),
      end: wirePosition(to, "to"),
      follow,
      isolation,
      filter,
      // Skipped records do not count, and the gateway cannot know of them.
      maxRecords: onUnreadable ? undefined : maxRecords,
    };
    this.#method.check(this.#request);
  }

  [Symbol.asyncIterator](): AsyncIterator<StoredRecord<Value, Key>> {
    return oneByOne(this.#chunks(1));
  }

  batches(): AsyncIterable<StoredRecord<Value, Key>[]> {
    return this.#chunks(Number.POSITIVE_INFINITY);
  }

  async *#chunks(maxCount: number): AsyncGenerator<StoredRecord<Value, Key>[]> {
    this.#decoder.beginIteration();
    // To the gateway an empty list means all, which a computed list that came out empty does not.
    if (this.#decoder.isAtLimit || this.#options.partitions?.length === 0) return;
    const controller = new LinkedController(this.#options.signal, this.#connection.signal);
    try {
      for await (const records of this.#deliveries(controller.signal)) {
        for (let at = 0; at < records.length; ) {
          controller.signal.throwIfAborted();
          const decoded = this.#decoder.decode(records, at, maxCount);
          if (decoded instanceof Promise) await unlessAborted(decoded, controller.signal);
          else if (decoded instanceof MillraceError) await this.#decoder.skip(decoded, records[at++]);
          else {
            at += decoded.length;
            yield decoded;
          }
          if (this.#decoder.isAtLimit) return;
        }
      }
    } finally {
      controller.release();
    }
  }

  async *#deliveries(signal: AbortSignal): AsyncGenerator<Api.Record[]> {
    const reconnect = new ReconnectPolicy(this.#connection, signal);
    for (;;) {
      try {
        for await (const { records, progress } of this.#responses(await reconnect.open(), signal)) {
          reconnect.onResponse();
          for (const { partition, ...offsets } of progress) this.#progress.set(partition, offsets);
          yield records;
        }
        return;
      } catch (error) {
        const added = this.#added.splice(0);
        for (const partition of added) this.#progress.set(partition, { nextOffset: 0, endOffset: 0 });
        if (added.length === 0)
          await reconnect.backOffOrThrow(isStatus(error) ? fromStatus(error, false) : error);
      }
    }
  }

  async *#responses(
    { channels, metadata }: CallContext,
    signal: AbortSignal,
  ): AsyncGenerator<Api.ReadResponse> {
    const { path, encode, decode } = this.#method;
    const isResumed = this.#progress.size > 0;
    const request = isResumed ? this.#resumeRequest() : this.#request;
    // With every partition finished, the empty list would ask for them all again.
    if (request.partitions?.length === 0) return;
    const call = channels.start((grpc) =>
      grpc.makeServerStreamRequest(path, encode, decode, request, metadata),
    );
    // Cancelling raises an error after the last listener has gone.
    call.on("error", () => {});
    const stopListening = onAbort(signal, () => call.cancel());
    const growsWithTopic = this.#options.follow && this.#options.partitions === undefined;
    const stopWatching = isResumed && growsWithTopic ? this.#watchPartitions(() => call.cancel()) : undefined;
    try {
      yield* call;
    } finally {
      stopListening();
      stopWatching?.();
      call.cancel();
    }
  }

  /** It leaves out the partitions that are finished, whose last offset retention may have passed since. */
  #resumeRequest(): Given<Api.ReadRequest> {
    const given = new Map(this.#request.partitions?.map((each) => [each.partition, each.endOffset]));
    const partitions = [...this.#progress]
      .map(([partition, { nextOffset, endOffset }]) => ({
        partition,
        startOffset: nextOffset,
        endOffset: this.#options.follow ? given.get(partition) : endOffset,
      }))
      .filter(({ startOffset, endOffset }) => endOffset === undefined || startOffset < endOffset);
    return { ...this.#request, partitions, start: undefined, end: undefined };
  }

  /** A resumed read names its partitions, so the gateway adds no new ones to it. */
  #watchPartitions(onGrown: () => void): () => void {
    const method = methodOf<Api.DescribeTopicRequest, Api.DescribeTopicResponse>(
      "AdminService",
      "DescribeTopic",
    );
    const watching = new AbortController();
    const check = async (): Promise<void> => {
      const { topic } = await this.#connection.call(
        method,
        { topic: this.#options.topic },
        { signal: watching.signal, isChange: false },
      );
      this.#added = topic.partitions
        .map(({ partition }) => partition)
        .filter((partition) => !this.#progress.has(partition));
      if (this.#added.length > 0) onGrown();
    };
    // Whatever makes a check fail for long ends the read itself too.
    const timer = setInterval(() => void Promise.allSettled([check()]), GROWTH_CHECK_MS);
    return () => {
      clearInterval(timer);
      watching.abort();
    };
  }
}
