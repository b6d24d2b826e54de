import type { Topic as KnownTopic } from "@millrace/metadata";
import type { Clock } from "@millrace/runtime";
import { ConditionVariable, onAbort } from "@millrace/runtime";
import type { JsonStyle } from "@millrace/schemas";
import type { Shutdown } from "../calls/call.ts";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "../kafka/client.ts";
import { EARLIEST, isReadCommitted, offsetsAt } from "../kafka/offsets.ts";
import { findTopic, topicSubject } from "../kafka/topics.ts";
import type { MemoryBudget } from "../limits/memory-budget.ts";
import { GatewayError } from "../messages/errors.ts";
import type { PartitionProgress, RequestOf, ResponseOf } from "../messages/types.ts";
import { checkRange } from "../messages/validation.ts";
import type { Schemas } from "../schemas/schemas.ts";
import type { Cursor } from "./batches.ts";
import type { FetcherOptions, FetchResources } from "./fetcher.ts";
import { Fetcher, MAX_TAKE_BYTES } from "./fetcher.ts";
import { compileFilter, type RecordPredicate, testsContent, withDecoding } from "./filter.ts";
import { PatternMatcher } from "./pattern-matcher.ts";
import { outOfRange, rangesOf } from "./ranges.ts";
import { ReadAdmission } from "./read-admission.ts";
import { ReadReplicas } from "./read-replicas.ts";
import { RecordDecoder } from "./record-decoder.ts";
import { SharedPolls } from "./shared-polls.ts";

const PROGRESS_INTERVAL_MS = 200;

/** Remembers which partitions have moved since the caller was last told. */
class Progress {
  readonly #starts = new Map<number, number>();
  readonly #moved = new Map<number, Cursor>();

  get partitionCount(): number {
    return this.#starts.size;
  }

  get hasChanges(): boolean {
    return this.#moved.size > 0;
  }

  record(cursor: Cursor): void {
    if (!this.#starts.has(cursor.partition)) this.#starts.set(cursor.partition, cursor.offset);
    this.#moved.set(cursor.partition, cursor);
  }

  report(): PartitionProgress[] {
    const cursors = [...this.#moved.values()];
    this.#moved.clear();
    return cursors.map(({ partition, offset, stopOffset, endOffset }) => ({
      partition,
      startOffset: this.#starts.get(partition) ?? offset,
      nextOffset: offset,
      endOffset: Number.isFinite(stopOffset) ? stopOffset : Math.max(endOffset, offset),
    }));
  }
}

function currentTopic(client: KafkaClient, { id, name }: KnownTopic): KnownTopic {
  const topic = client.image.topicById(id);
  if (topic === undefined)
    throw new GatewayError("NOT_FOUND", `${topicSubject(name)} has been deleted.`, { field: "topic" });
  return topic;
}

/** Retention may pass a read of "the oldest" before it begins. Any other gap is the caller's to know of. */
async function restartOffset(client: KafkaClient, cursor: Cursor, mayRestart: boolean): Promise<number> {
  const [first = 0] = await offsetsAt(client, [cursor], EARLIEST);
  if (mayRestart && first > cursor.offset) return first;
  throw outOfRange(
    cursor,
    cursor.offset,
    first > cursor.offset ? `records before ${first} have been deleted` : "the log has been cut back",
  );
}

/** Serves Read, and makes the fetchers that consumers read with. */
export class Readers {
  readonly #resources: FetchResources;
  readonly #matcher: PatternMatcher;
  readonly #schemas: Schemas;

  constructor({
    clock,
    memory,
    shutdown,
    rack,
    schemas,
  }: { clock: Clock; memory: MemoryBudget; shutdown: Shutdown; rack: string; schemas: Schemas }) {
    this.#schemas = schemas;
    this.#matcher = new PatternMatcher(clock);
    this.#resources = {
      fetchAdmission: new ReadAdmission(clock, memory, 1 / 2),
      deliveryAdmission: new ReadAdmission(clock, memory, 3 / 4),
      sharedPolls: new SharedPolls(shutdown.signal),
      readReplicas: new ReadReplicas(clock, rack),
    };
  }

  newFetcher(client: KafkaClient, options: FetcherOptions): Fetcher {
    return new Fetcher(client, this.#resources, options);
  }

  /** With `growsWithTopic`, partitions that are added get read too. The request must then leave out no older one. */
  async *read(
    client: KafkaClient,
    request: RequestOf<"Read">,
    growsWithTopic = request.follow && request.partitions.length === 0,
    style: JsonStyle = "plain",
  ): AsyncGenerator<ResponseOf<"Read">> {
    let leftRecords = checkRange(request.maxRecords, "maxRecords", 0) || Number.POSITIVE_INFINITY;
    const filter = await this.#filterFor(client, request, style);
    const topic = await findTopic(client, request.topic);
    const ranges = await rangesOf(client, topic, request);
    const { clock, signal } = client;
    const changed = new ConditionVariable();
    const retryForMs = request.follow ? Number.POSITIVE_INFINITY : REQUEST_TIMEOUT_MS;
    const fetcher = this.newFetcher(client, {
      committedOnly: isReadCommitted(request.isolation),
      retryForMs,
      onChange: changed.notifyAll,
    });
    const progress = new Progress();
    const isExact =
      request.start?.offset !== undefined ||
      request.partitions.some(({ startOffset }) => startOffset !== undefined);
    const stopListening = [onAbort(signal, changed.notifyAll), client.link.onDelta(changed.notifyAll)];
    let scannedRecords = 0;
    try {
      for (const { startOffset, stopOffset, endOffset, ...at } of ranges)
        progress.record(Object.assign(fetcher.set(at, startOffset, stopOffset), { endOffset }));
      yield { records: [], progress: progress.report(), scannedRecords };
      let reportedAtMs = clock.monotonicMs();
      while (leftRecords > 0 && !fetcher.isFinished) {
        signal.throwIfAborted();
        const added = currentTopic(client, topic).partitions.slice(
          growsWithTopic ? progress.partitionCount : Number.POSITIVE_INFINITY,
        );
        for (const { index } of added)
          progress.record(fetcher.set({ topic: topic.name, partition: index }, 0));
        const taken = fetcher.take({ maxRecords: leftRecords, maxBytes: MAX_TAKE_BYTES, filter });
        const decided = taken.undecided && (await taken.undecided);
        if (decided) taken.records.push(decided);
        leftRecords -= taken.records.length;
        scannedRecords += taken.scanned;
        for (const cursor of taken.moved) progress.record(cursor);
        for (const cursor of taken.outOfRange) {
          const offset = await restartOffset(client, cursor, !isExact && scannedRecords === 0);
          progress.record(fetcher.set(cursor, offset, cursor.stopOffset));
        }
        const isBusy = taken.moved.length + taken.outOfRange.length > 0;
        const isDue = fetcher.isFinished || clock.monotonicMs() - reportedAtMs >= PROGRESS_INTERVAL_MS;
        if (taken.records.length > 0 || (progress.hasChanges && isDue)) {
          yield { records: taken.records, progress: progress.report(), scannedRecords };
          reportedAtMs = clock.monotonicMs();
        } else if (isBusy) await new Promise<void>((resolve) => clock.soon(resolve));
        else {
          const timer = progress.hasChanges
            ? clock.after(PROGRESS_INTERVAL_MS, changed.notifyAll)
            : undefined;
          await changed.wait();
          timer?.cancel();
        }
      }
    } finally {
      fetcher.close();
      for (const stop of stopListening) stop();
    }
  }

  close(): Promise<void> {
    this.#resources.fetchAdmission.close();
    this.#resources.deliveryAdmission.close();
    return this.#matcher.close();
  }

  async #filterFor(
    client: KafkaClient,
    { filter, decode }: RequestOf<"Read">,
    style: JsonStyle,
  ): Promise<RecordPredicate | undefined> {
    const compiled = await compileFilter(this.#matcher, client.signal, filter);
    // A search that went on without its schemas would leave out records that match.
    const failsInOutage = testsContent(filter);
    if (!decode && !failsInOutage) return compiled;
    return withDecoding(new RecordDecoder(this.#schemas, client, { style, failsInOutage }), compiled, decode);
  }
}
