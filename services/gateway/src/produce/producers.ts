import { COMPRESSIONS } from "@millrace/records";
import type { Host, Settings } from "@millrace/runtime";
import { ConditionVariable, onAbort } from "@millrace/runtime";
import type { Shutdown } from "../calls/call.ts";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "../kafka/client.ts";
import { GatewayError, invalid, throwIfAllFailed } from "../messages/errors.ts";
import { sum } from "../messages/topic-partitions.ts";
import type { Failure, ProduceOptions, ProduceResult, RequestOf, ResponseOf } from "../messages/types.ts";
import { checkName, checkRange } from "../messages/validation.ts";
import { ConditionalProducer } from "./conditional-producer.ts";
import {
  type RoutedRecord,
  routeRecords,
  type StickyPartitions,
  type TopicRecords,
  unroutedResult,
} from "./partitioner.ts";
import { RECORD_OVERHEAD_BYTES, type WriteOptions } from "./producer.ts";
import { ProducerPool } from "./producer-pool.ts";
import { writeAtomically } from "./transaction.ts";

const MAX_UNANSWERED_BYTES = 8 * 1024 * 1024;

const ACKS = { ACKS_UNSPECIFIED: "all", ACKS_ALL: "all", ACKS_LEADER: "leader", ACKS_NONE: "none" } as const;

function writeOptionsOf(given: ProduceOptions | null): WriteOptions {
  const options = {
    acks: ACKS[given?.acks ?? "ACKS_ALL"],
    compression:
      COMPRESSIONS.find((name) => given?.compression === `COMPRESSION_${name.toUpperCase()}`) ?? "none",
    lingerMs: checkRange(given?.lingerMs ?? 0, "options.lingerMs", 0, 10_000),
    timeoutMs: checkRange(given?.timeoutMs ?? 0, "options.timeoutMs", 0, 300_000) || REQUEST_TIMEOUT_MS,
  };
  if (options.lingerMs >= options.timeoutMs)
    throw invalid("options.lingerMs", "it must be less than the timeout.");
  return options;
}

function responseOf(results: ProduceResult[]): ResponseOf<"Produce"> {
  return {
    results,
    failedCount: results.reduce((count, { failure }) => count + Number(failure !== null), 0),
  };
}

export type StreamedRecords = TopicRecords & { readonly options: ProduceOptions | null };

/** Serves Produce, ProduceStream and ProduceAtOffset. */
export class Producers {
  /** For the gateway's own writes at an expected offset too. */
  readonly conditional = new ConditionalProducer();
  readonly #pool: ProducerPool;
  readonly #shutdown: Shutdown;

  constructor({ host, settings, shutdown }: { host: Host; settings: Settings; shutdown: Shutdown }) {
    this.#pool = new ProducerPool(host, settings, shutdown.signal);
    this.#shutdown = shutdown;
  }

  async produce(client: KafkaClient, request: RequestOf<"Produce">): Promise<ResponseOf<"Produce">> {
    const options = writeOptionsOf(request.options);

    this.#pool.checkLimit(client);
    if (request.atomic) return responseOf(await this.#produceAtomically(client, request, options));
    if (request.transactionalId !== "") throw invalid("transactionalId", "it needs atomic.");
    const results = await this.#enqueue(client, await routeRecords(client, request), options);
    throwIfAllFailed(results);
    return responseOf(results);
  }

  async produceAtOffset(
    client: KafkaClient,
    request: RequestOf<"ProduceAtOffset">,
  ): Promise<ResponseOf<"ProduceAtOffset">> {
    const { acks, compression, timeoutMs } = writeOptionsOf(request.options);
    const { topic, partition, expectedOffset, records } = request;
    if (acks !== "all") throw invalid("options.acks", "a write at an expected offset needs ACKS_ALL.");
    if (expectedOffset === undefined)
      throw invalid("expectedOffset", "give the offset at which the partition must end.");
    return this.conditional.write(client, {
      topic,
      partition,
      expectedOffset,
      records,
      compression,
      timeoutMs,
    });
  }

  /**
   * Takes requests as fast as there is room, and answers each in order. A Failure in their place stands for
   * one record that could not be read. A malformed request ends the stream after the answers before it.
   */
  async *produceStream(
    client: KafkaClient,
    requests: AsyncIterable<StreamedRecords | Failure>,
  ): AsyncGenerator<ResponseOf<"ProduceStream">> {
    const unanswered: { bytes: number; results: Promise<ProduceResult[]> }[] = [];
    const changed = new ConditionVariable();
    let unansweredBytes = 0;
    let ending: { error?: unknown } | undefined;

    const takeRequests = async (): Promise<void> => {
      let options: WriteOptions | undefined;
      const sticky: StickyPartitions = new WeakMap();
      for await (const request of requests) {
        const isRead = "records" in request;
        options ??= writeOptionsOf(isRead ? request.options : null);
        const routed = isRead ? await routeRecords(client, request, sticky) : [request];
        const bytes = sum(
          routed.map((item) => RECORD_OVERHEAD_BYTES + ("record" in item ? item.sizeBytes : 0)),
        );
        unanswered.push({ bytes, results: this.#enqueue(client, routed, options) });
        unansweredBytes += bytes;
        changed.notifyAll();
        while (unansweredBytes >= MAX_UNANSWERED_BYTES && !client.signal.aborted) await changed.wait();
        await this.#pool.waitForBuffer(client);
      }
    };

    const finish = (outcome: { error?: unknown }): void => {
      ending ??= outcome;
      changed.notifyAll();
    };
    onAbort(client.signal, () => finish({ error: client.signal.reason }));
    takeRequests().then(
      () => finish({}),
      (error: unknown) => finish({ error }),
    );
    for (
      let next = unanswered.shift();
      next !== undefined || ending === undefined;
      next = unanswered.shift()
    ) {
      if (next === undefined) await changed.wait();
      else {
        yield responseOf(await next.results);
        unansweredBytes -= next.bytes;
        changed.notifyAll();
      }
    }
    if (ending.error !== undefined) throw ending.error;
  }

  close(): void {
    this.#pool.close();
  }

  #enqueue(
    client: KafkaClient,
    routed: readonly (RoutedRecord | Failure)[],
    options: WriteOptions,
  ): Promise<ProduceResult[]> {
    client.signal.throwIfAborted();
    const results = this.#pool.for(client, options).write(routed, options);
    if (options.acks !== "none") return results;
    this.#shutdown.finishBeforeStop(results);
    return Promise.resolve(
      routed.map((item) =>
        "record" in item
          ? { partition: item.partition, offset: -1, timestampMs: item.record.timestamp, failure: null }
          : unroutedResult(item),
      ),
    );
  }

  async #produceAtomically(
    client: KafkaClient,
    request: RequestOf<"Produce">,
    options: WriteOptions,
  ): Promise<ProduceResult[]> {
    if (options.acks !== "all") throw invalid("options.acks", "an atomic batch needs ACKS_ALL.");
    if (request.transactionalId !== "") checkName(request.transactionalId, "transactionalId");

    const routed = (await routeRecords(client, request)).map((item) => {
      if ("record" in item) return item;
      throw GatewayError.from(item);
    });
    const { id, release } = this.#pool.borrowTransactionalId(client.origin.principal);
    const untilShutdown = client.until(this.#shutdown.signal);
    const transactionalId = request.transactionalId || id;
    const results = writeAtomically(untilShutdown, transactionalId, routed, options, this.#pool).finally(
      release,
    );
    this.#shutdown.finishBeforeStop(Promise.allSettled([results]));
    return results;
  }
}
