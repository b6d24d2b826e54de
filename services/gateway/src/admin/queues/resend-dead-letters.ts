import type { KafkaClient } from "../../kafka/client.ts";
import { EARLIEST, LATEST, offsetsAt } from "../../kafka/offsets.ts";
import { choosePartitions, findTopic } from "../../kafka/topics.ts";
import { failureOf, GatewayError } from "../../messages/errors.ts";
import { offsetIn, sum } from "../../messages/topic-partitions.ts";
import type {
  ProduceRecord,
  ReadRecord,
  RequestOf,
  ResponseOf,
  TopicPartition,
} from "../../messages/types.ts";
import { checkName, checkRange } from "../../messages/validation.ts";
import type { Producers } from "../../produce/producers.ts";
import { queueSubject } from "../../queue/receipt.ts";
import type { Readers } from "../../read/readers.ts";
import { deleteRecords } from "../alter-topics.ts";
import { requireGroupReadAcl } from "../permissions.ts";
import { deadLetterTopicOf } from "./describe-queues.ts";

const MAX_LETTERS = 100_000;
const MAX_CALL_MS = 20_000;
/** This many are written and then deleted together, so a failure sends at most this many twice. */
const LETTERS_AT_ONCE = 500;
const MAX_BYTES_AT_ONCE = 4 * 1024 * 1024;
const HEADER_PREFIX = "__dlq.errors.";
/** Its time has passed, or it is why the record is dead. */
const DELIVER_AT_HEADER = "millrace-deliver-at";

interface Modules {
  readonly readers: Readers;
  readonly producers: Producers;
}

interface Range extends TopicPartition {
  offset: number;
  readonly endOffset: number;
}

function originOf({ headers }: ReadRecord, name: string): string {
  return headers.findLast(({ key }) => key === HEADER_PREFIX + name)?.value?.toString() ?? "";
}

function wholeOf(text: string): number {
  return /^\d{1,15}$/.test(text) ? Number(text) : -1;
}

/** The next records of a range, which are none only at its end. */
async function readSome(
  client: KafkaClient,
  readers: Readers,
  range: Range,
  maxRecords: number,
): Promise<ReadRecord[]> {
  const responses = readers.read(client, {
    topic: range.topic,
    partitions: [{ partition: range.partition, startOffset: range.offset, endOffset: range.endOffset }],
    start: null,
    end: null,
    follow: false,
    isolation: "ISOLATION_READ_UNCOMMITTED",
    maxRecords,
    filter: null,
    decode: false,
  });
  for await (const { records } of responses) if (records.length > 0) return records;
  return [];
}

/** The job to send for a letter. Undefined if it is another queue's, or cannot be sent any more. */
async function jobOf(
  client: KafkaClient,
  readers: Readers,
  queue: string,
  letter: ReadRecord,
): Promise<ProduceRecord | undefined> {
  const topic = originOf(letter, "topic");
  const partition = wholeOf(originOf(letter, "partition"));
  if (originOf(letter, "group") !== queue || client.image.partition(topic, partition) === undefined)
    return undefined;
  let original: ReadRecord | undefined = letter;
  // The letter only says where the record is.
  if (
    letter.key === undefined &&
    letter.value === undefined &&
    letter.headers.every(({ key }) => key.startsWith(HEADER_PREFIX))
  ) {
    const offset = wholeOf(originOf(letter, "offset"));
    [original] = await readSome(
      client,
      readers,
      { topic, partition, offset, endOffset: offset + 1 },
      1,
    ).catch((error: unknown) => {
      if (failureOf(error).code === "OUT_OF_RANGE") return [];
      throw error;
    });
  }
  if (original === undefined) return undefined;
  const headers = original.headers.filter(
    ({ key }) => !key.startsWith(HEADER_PREFIX) && key !== DELIVER_AT_HEADER,
  );
  return { topic, partition, key: original.key, value: original.value, headers };
}

async function write(client: KafkaClient, producers: Producers, records: ProduceRecord[]): Promise<void> {
  if (records.length === 0) return;
  // A record may have fitted its topic only because it was compressed.
  const options = { acks: "ACKS_ALL", compression: "COMPRESSION_GZIP", lingerMs: 0, timeoutMs: 0 } as const;
  const { results } = await producers.produce(client, {
    topic: "",
    records,
    options,
    atomic: false,
    transactionalId: "",
  });
  const failure = results.find((result) => result.failure)?.failure;
  if (failure) throw GatewayError.from({ ...failure, outcomeUnknown: true });
}

async function deleteBefore(client: KafkaClient, ranges: readonly Range[]): Promise<void> {
  const { results } = await deleteRecords(client, {
    before: ranges.map((range) => offsetIn(range, range.offset)),
  });
  const failure = results.find((result) => result.failure)?.failure;
  if (failure) throw GatewayError.from(failure);
}

/**
 * A letter is deleted only once its job is written, so a failure can send a job twice but cannot lose one. Only a
 * partition's oldest records can be deleted, so a letter that must stay is first copied to the partition's end.
 */
export async function resendDeadLetters(
  client: KafkaClient,
  request: RequestOf<"ResendDeadLetters">,
  { readers, producers }: Modules,
): Promise<ResponseOf<"ResendDeadLetters">> {
  const { queue, execute } = request;
  const maxLetters = checkRange(request.maxLetters || MAX_LETTERS, "maxLetters", 1, MAX_LETTERS);
  await requireGroupReadAcl(client, checkName(queue, "queue"));
  const deadLetterTopic = deadLetterTopicOf(client, queue);
  if (deadLetterTopic === "") {
    const message = `${queueSubject(queue)} keeps no dead letters. Its config errors.deadletterqueue.topic.name names a topic for them.`;
    throw new GatewayError("FAILED_PRECONDITION", message, { field: "queue" });
  }
  const partitions = choosePartitions(await findTopic(client, deadLetterTopic, "queue"), []);
  const starts = await offsetsAt(client, partitions, EARLIEST);
  // The ends are fixed now, so a job that dies again is not sent round and round.
  const ends = await offsetsAt(client, partitions, LATEST);
  const ranges = partitions.map(
    (at, index): Range => ({ ...at, offset: starts[index] ?? 0, endOffset: ends[index] ?? 0 }),
  );
  // This deletes nothing. It fails, before any job is sent, if the letters could not be deleted afterwards.
  if (execute) await deleteBefore(client, ranges);

  const deadlineMs = client.clock.monotonicMs() + MAX_CALL_MS;
  const hasTime = (): boolean => client.clock.monotonicMs() < deadlineMs;
  let [resent, kept] = [0, 0];
  for (const range of ranges) {
    while (range.offset < range.endOffset && resent + kept < maxLetters && hasTime()) {
      const letters = await readSome(
        client,
        readers,
        range,
        Math.min(LETTERS_AT_ONCE, maxLetters - resent - kept),
      );
      if (letters.length === 0) range.offset = range.endOffset;
      const records: ProduceRecord[] = [];
      let bytes = 0;
      for (const letter of letters) {
        const job = await jobOf(client, readers, queue, letter);
        const { topic, partition, key, value, headers, timestampMs } = letter;
        records.push(
          job ?? {
            topic,
            partition,
            key,
            value,
            headers,
            timestampMs: timestampMs < 0 ? undefined : timestampMs,
          },
        );
        if (job === undefined) kept++;
        else resent++;
        range.offset = letter.offset + 1;
        bytes += (job?.key?.length ?? 0) + (job?.value?.length ?? 0);
        if (bytes > MAX_BYTES_AT_ONCE || !hasTime()) break;
      }
      if (!execute) continue;
      await write(client, producers, records);
      await deleteBefore(client, [range]);
    }
  }
  const remaining = sum(ranges.map(({ offset, endOffset }) => Math.max(endOffset - offset, 0)));
  return { deadLetterTopic, resent, kept, remaining, executed: execute };
}
