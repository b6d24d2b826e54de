import { ConditionVariable, unlessAborted } from "@millrace/runtime/concurrency";
import { checkWhole, invalid, MillraceError } from "../errors.ts";
import type * as Api from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { Connection } from "../wire/connection.ts";
import { type Method, methodOf } from "../wire/schema.ts";
import { BatchError } from "./batch-error.ts";
import { encodeRecord, sizeOf } from "./encoding.ts";
import { type PendingSend, ProduceStream, resultOf } from "./produce-stream.ts";
import type {
  AtOffsetOptions,
  AtomicOptions,
  NewRecord,
  Producer,
  ProducerOptions,
  SendOptions,
  Written,
} from "./types.ts";

type Result = Written | MillraceError;

const MAX_BUFFERED_BYTES = 64 * 1024 * 1024;
const GATEWAY_TIMEOUT_MS = 30_000;
/** Added to the timeout of a send that is a call of its own, for such steps as ending its transaction. */
const CALL_MARGIN_MS = 60_000;

function allWritten(results: Result[]): Written[] {
  const first = results.find((result) => result instanceof MillraceError);
  if (first) throw new BatchError(first, results);
  return results.filter((result): result is Written => !(result instanceof MillraceError));
}

export class StreamingProducer<Value, Key> implements Producer<Value, Key> {
  readonly #connection: Connection;
  readonly #options: ProducerOptions<Value, Key>;
  readonly #produceOptions: Given<Api.ProduceOptions>;
  readonly #maxBufferedBytes: number;
  readonly #produceStream: ProduceStream;
  readonly #freed = new ConditionVariable();
  /** The sends that have no answer yet. None of them rejects. */
  readonly #inFlight = new Set<Promise<unknown>>();
  /** Keeps sends in order: later ones wait on it while a call of its own, or a send queued behind one, is pending. */
  #barrier: Promise<unknown> | undefined;
  #bufferedBytes = 0;
  #isClosed = false;

  constructor(connection: Connection, options: ProducerOptions<Value, Key>) {
    const { acks, compression, lingerMs, timeoutMs, maxBufferedBytes = MAX_BUFFERED_BYTES } = options;
    this.#connection = connection;
    this.#options = options;
    this.#produceOptions = { acks, compression, lingerMs, timeoutMs };
    this.#maxBufferedBytes = checkWhole(maxBufferedBytes, "maxBufferedBytes", 1);
    this.#produceStream = new ProduceStream(connection, this.#produceOptions);
  }

  async send(record: NewRecord<Value, Key>, { signal }: SendOptions = {}): Promise<Written> {
    const [result] = await this.#sendOnStream([record], signal);
    if (result === undefined || result instanceof MillraceError) throw result;
    return result;
  }

  async sendBatch(
    records: Iterable<NewRecord<Value, Key>>,
    { signal }: SendOptions = {},
  ): Promise<Written[]> {
    return allWritten(await this.#sendOnStream(records, signal));
  }

  async sendAtomically(
    given: Iterable<NewRecord<Value, Key>>,
    { signal, transactionalId }: AtomicOptions = {},
  ): Promise<Written[]> {
    const records = this.#prepare(given, signal);
    if (records.length === 0) return [];
    const method = methodOf<Api.ProduceRequest, Api.ProduceResponse>("RecordService", "Produce");
    const request = { records, options: this.#produceOptions, atomic: true, transactionalId };
    return this.#sendInOneCall(method, request, records, signal);
  }

  async sendAtOffset(
    given: Iterable<NewRecord<Value, Key>>,
    { signal, expectedOffset, partition }: AtOffsetOptions,
  ): Promise<Written[]> {
    checkWhole(expectedOffset, "expectedOffset", 0);
    const records = this.#prepare(given, signal);
    const [first] = records;
    if (first === undefined) throw invalid("records", "give at least one.");
    const method = methodOf<Api.ProduceAtOffsetRequest, Api.ProduceAtOffsetResponse>(
      "RecordService",
      "ProduceAtOffset",
    );
    const target = { topic: first.topic, partition: partition ?? first.partition, expectedOffset };
    return this.#sendInOneCall(
      method,
      { ...target, records, options: this.#produceOptions },
      records,
      signal,
    );
  }

  async ready({ signal }: SendOptions = {}): Promise<void> {
    while (this.#bufferedBytes >= this.#maxBufferedBytes / 2) await unlessAborted(this.#freed.wait(), signal);
  }

  async flush({ signal }: SendOptions = {}): Promise<void> {
    await unlessAborted(Promise.all(this.#inFlight), signal);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.flush();
    this.#produceStream.closeIfIdle();
  }

  #prepare(records: Iterable<NewRecord<Value, Key>>, signal: AbortSignal | undefined): Api.ProduceRecord[] {
    signal?.throwIfAborted();
    this.#connection.signal.throwIfAborted();
    if (this.#isClosed) throw new MillraceError("CANCELLED", "The producer is closed.");
    if (this.#bufferedBytes >= this.#maxBufferedBytes) {
      const message = `${this.#bufferedBytes} bytes of records await an answer. Wait for ready(), or raise maxBufferedBytes.`;
      throw new MillraceError("RESOURCE_EXHAUSTED", message, { field: "maxBufferedBytes" });
    }
    return Array.from(records, (record) => encodeRecord(record, this.#options));
  }

  /** The call waits for earlier sends, and later ones wait for it. */
  async #sendInOneCall<Request, Response extends Pick<Api.ProduceResponse, "results">>(
    method: Method<Request, Response>,
    request: Given<Request>,
    records: readonly Api.ProduceRecord[],
    signal: AbortSignal | undefined,
  ): Promise<Written[]> {
    const timeoutMs = (this.#options.timeoutMs || GATEWAY_TIMEOUT_MS) + CALL_MARGIN_MS;
    const answer = Promise.all(this.#inFlight).then(() =>
      this.#connection.call(method, request, { signal, timeoutMs, isChange: true }),
    );
    const settled = Promise.allSettled([answer]);
    this.#setBarrier(settled);
    this.#track(settled, records);
    const { results } = await unlessAborted(answer, signal);
    return allWritten(records.map(({ topic }, index) => resultOf(topic, results[index])));
  }

  #sendOnStream(given: Iterable<NewRecord<Value, Key>>, signal: AbortSignal | undefined): Promise<Result[]> {
    const records = this.#prepare(given, signal);
    if (records.length === 0) return Promise.resolve([]);
    const answer = new Promise<Result[]>((resolve) => {
      const enqueue = (): void => this.#enqueue(records, signal, resolve);
      if (this.#barrier) this.#setBarrier(this.#barrier.then(enqueue));
      else enqueue();
    });
    this.#track(answer, records);
    return unlessAborted(answer, signal);
  }

  #enqueue(
    records: Api.ProduceRecord[],
    signal: AbortSignal | undefined,
    onAnswered: (results: Result[]) => void,
  ): void {
    const results = new Array<Result>(records.length);
    let left = records.length;
    const send: PendingSend = {
      signal,
      complete(index, result) {
        results[index] = result;
        if (--left === 0) onAnswered(results);
      },
    };
    for (const [index, record] of records.entries())
      this.#produceStream.add({ record, bytes: sizeOf(record), send, index });
  }

  #setBarrier(until: Promise<unknown>): void {
    this.#barrier = until;
    void until.then(() => {
      if (this.#barrier === until) this.#barrier = undefined;
    });
  }

  #track(answer: Promise<unknown>, records: readonly Api.ProduceRecord[]): void {
    const bytes = records.reduce((sum, record) => sum + sizeOf(record), 0);
    this.#bufferedBytes += bytes;
    this.#inFlight.add(answer);
    this.#connection.closeables.add(this);
    void answer.then(() => {
      this.#bufferedBytes -= bytes;
      this.#inFlight.delete(answer);
      if (this.#inFlight.size === 0) this.#connection.closeables.delete(this);
      this.#freed.notifyAll();
    });
  }
}
