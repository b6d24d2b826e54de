import type { GroupConfig, Topic } from "@millrace/metadata";
import { ErrorCode, errorName, isRetriable, Produce } from "@millrace/protocol";
import {
  BatchBuilder,
  CorruptRecordsError,
  maxRecordSize,
  type NewRecord,
  RecordCursor,
} from "@millrace/records";
import { forward, RpcError } from "@millrace/rpc";
import { sleep } from "@millrace/runtime";
import { type Log, StorageError } from "@millrace/storage";
import type { ShareContext } from "./context.ts";
import { DELIVER_AT_HEADER } from "./core/deliver-at.ts";
import type { DeadLetter, InFlightRecords } from "./core/in-flight-records.ts";
import { RecordState } from "./core/record-table.ts";
import { readBatchesOf } from "./read-batches.ts";
import type { StateWriter } from "./state-writer.ts";

const HEADER_PREFIX = "__dlq.errors.";
const ENABLE_CONFIG = "errors.deadletterqueue.group.enable";
const PRODUCE_VERSION = 9;
const TIMEOUT_MS = 5000;
const MAX_LETTERS = 500;
const MAX_BATCH_BYTES = 256 * 1024;
const FIRST_RETRY_MS = 20;
const LONGEST_RETRY_MS = 1000;
const WARN_INTERVAL_MS = 60_000;

/** The group's dead-letter topic, or why it cannot be written to. The checks stand in for the right to write. */
export function deadLetterTopicOf({ link, settings }: ShareContext, name: string): Topic | string {
  const prefix = settings["errors.deadletterqueue.topic.name.prefix"];
  if (!name.startsWith(prefix)) return `its name does not start with "${prefix}"`;
  const topic = link.image.topics.get(name);
  if (topic === undefined) return "it does not exist";
  const isEnabled = link.image.config("topics", name)[ENABLE_CONFIG]?.trim().toLowerCase() === "true";
  return isEnabled ? topic : `it does not have ${ENABLE_CONFIG}=true`;
}

export interface DeadLetterOptions {
  readonly context: ShareContext;
  readonly groupId: string;
  readonly log: Log;
  readonly inFlight: InFlightRecords;
  readonly stateWriter: StateWriter;
  readonly signal: AbortSignal;
  config(): GroupConfig;
  onWritten(): void;
}

/** Writes one share partition's dead letters. A record is finished only once its letter is committed. */
export class DeadLetterWriter {
  readonly #options: DeadLetterOptions;
  #isDraining = false;
  /** It drops to 1 when a batch is refused, so that the letter at fault holds up no other. */
  #maxLetters = MAX_LETTERS;
  #warnedAtMs = -Infinity;

  constructor(options: DeadLetterOptions) {
    this.#options = options;
  }

  start(): void {
    if (this.#isDraining) return;
    this.#isDraining = true;
    this.#drain().catch(this.#options.context.host.fatal);
  }

  async #drain(): Promise<void> {
    const { context, inFlight, stateWriter, signal, onWritten } = this.#options;
    let pauseMs = FIRST_RETRY_MS;
    while (inFlight.deadLetterCount > 0 && !signal.aborted) {
      const letters = inFlight.nextDeadLetters(this.#maxLetters);
      // A leader that has been replaced finds out here, before it writes a letter for a record that is not its own.
      if (!(await stateWriter.store())) return;
      const written = await this.#write(letters).catch(reasonOf);
      if (signal.aborted) return;
      if (typeof written === "string") {
        this.#onFailure(written);
        await sleep(context.host.clock, pauseMs, signal);
        pauseMs = Math.min(2 * pauseMs, LONGEST_RETRY_MS);
        continue;
      }
      pauseMs = FIRST_RETRY_MS;
      this.#maxLetters = Math.min(2 * this.#maxLetters, MAX_LETTERS);
      for (const offset of written) inFlight.onDeadLetterWritten(offset);
      onWritten();
    }
    this.#isDraining = false;
  }

  /** Gives the offsets that are done with, or the reason that none is. */
  async #write(letters: readonly DeadLetter[]): Promise<number[] | string> {
    const { context, log, signal } = this.#options;
    const { link, host } = context;
    const config = this.#options.config();
    // The group no longer keeps dead letters.
    if (config.deadLetterTopic === "") return letters.map(({ offset }) => offset);
    const topic = deadLetterTopicOf(context, config.deadLetterTopic);
    if (typeof topic === "string") return topic;
    const index = log.partition % topic.partitions.length;
    const leader = link.image.members("broker").get(topic.partitions[index]?.leader ?? -1);
    if (leader === undefined) return `its partition ${index} has no leader`;

    const { records, offsets } = await this.#build(letters, config);
    const topicData = [{ name: topic.name, partitionData: [{ index, records }] }];
    const { responses } = await forward(host.clock, link.channels.to(leader.rpcAddress), {
      api: Produce,
      version: PRODUCE_VERSION,
      request: { transactionalId: null, acks: -1, timeoutMs: TIMEOUT_MS, topicData },
      timeoutMs: 2 * TIMEOUT_MS,
      signal,
    });
    const errorCode = responses[0]?.partitionResponses[0]?.errorCode ?? ErrorCode.UNKNOWN_SERVER_ERROR;
    if (errorCode === ErrorCode.NONE) {
      host.metrics.counter("millrace_share_dead_letters_total").add(offsets.length);
      return offsets;
    }
    if (!isRetriable(errorCode)) this.#maxLetters = 1;
    return `its leader answered ${errorName(errorCode)} for offset ${offsets[0]}`;
  }

  /** One batch, with as many of the first letters as fit. */
  async #build(
    letters: readonly DeadLetter[],
    { deadLetterCopyRecord }: GroupConfig,
  ): Promise<{ records: Buffer; offsets: number[] }> {
    const { context, log } = this.#options;
    const wanted = letters.map(({ offset }) => offset);
    const read = deadLetterCopyRecord ? await readBatchesOf(log, wanted, MAX_BATCH_BYTES, true) : undefined;
    const readCount = read === undefined ? letters.length : read.found.length + read.missing.length;
    const originals = originalsOf(read?.batches ?? [], new Set(wanted));
    const records: NewRecord[] = [];
    let bytes = 0;
    let next = originals.next().value;
    for (const letter of letters.slice(0, readCount)) {
      // A record that retention has removed meanwhile still gets a letter, which names it.
      const original = next?.offset === letter.offset ? next : undefined;
      const record = this.#letterOf(letter, original);
      if (records.length > 0 && bytes + maxRecordSize(record) > MAX_BATCH_BYTES) break;
      records.push(record);
      bytes += maxRecordSize(record);
      if (original !== undefined) next = originals.next().value;
    }
    // A record this large may have fitted its own topic only because it was compressed.
    const compression = bytes > MAX_BATCH_BYTES ? "gzip" : "none";
    const builder = new BatchBuilder({ timestamp: context.host.clock.nowMs(), compression }, bytes);
    for (const record of records) builder.append(record);
    return { records: builder.build(), offsets: wanted.slice(0, records.length) };
  }

  #letterOf({ offset, deliveryCount, state }: DeadLetter, original: NewRecord | undefined): NewRecord {
    const { log, groupId } = this.#options;
    const origin = {
      topic: log.topic,
      partition: log.partition,
      offset,
      group: groupId,
      "delivery.count": deliveryCount,
      message: causeOf(state),
    };
    const added = Object.entries(origin).map(([name, value]) => ({
      key: HEADER_PREFIX + name,
      value: String(value),
    }));
    const kept = original?.headers?.filter(({ key }) => !added.some((header) => header.key === key)) ?? [];
    return { value: null, ...original, headers: [...kept, ...added] };
  }

  #onFailure(reason: string): void {
    const { context, groupId, log, config } = this.#options;
    const { clock, logger, metrics } = context.host;
    metrics.counter("millrace_share_write_failures_total", "dead_letter").add();
    if (clock.monotonicMs() - this.#warnedAtMs < WARN_INTERVAL_MS) return;
    this.#warnedAtMs = clock.monotonicMs();
    logger.warn(
      { groupId, topic: log.topic, partition: log.partition },
      `Dead letters cannot be written to ${config().deadLetterTopic}, because ${reason}. They wait, and are tried again.`,
    );
  }
}

function reasonOf(error: unknown): string {
  if (error instanceof RpcError || error instanceof StorageError || error instanceof CorruptRecordsError)
    return `of this fault: ${error.message}`;
  throw error;
}

function causeOf(state: RecordState): string {
  if (state === RecordState.REJECTED) return "The record was rejected by a member.";
  if (state === RecordState.EXHAUSTED) return "The record reached share.delivery.count.limit.";
  return `The header ${DELIVER_AT_HEADER} is not a time, or lies past share.delay.max.ms.`;
}

function* originalsOf(
  batches: readonly Buffer[],
  wanted: ReadonlySet<number>,
): Generator<NewRecord & { readonly offset: number }, undefined> {
  for (const batch of batches) {
    for (const cursor = new RecordCursor().open(batch); cursor.next(); ) {
      const { offset, exactTimestamp: timestamp } = cursor;
      if (wanted.has(offset))
        yield { offset, timestamp, key: cursor.key(), value: cursor.value(), headers: cursor.headers() };
    }
  }
}
