import type { Topic as KnownTopic } from "@millrace/metadata";
import { type Int64, Metadata } from "@millrace/protocol";
import { maxRecordSize, type NewRecord, partitionForKey } from "@millrace/records";
import { invariant } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { findTopic, noSuchPartition } from "../kafka/topics.ts";
import { failureOf, type GatewayError, invalid } from "../messages/errors.ts";
import type { Failure, ProduceRecord, ProduceResult } from "../messages/types.ts";
import { checkInt64, checkNotEmpty, checkTopic } from "../messages/validation.ts";

const MAX_RECORDS_PER_REQUEST = 100_000;
const MAX_TOPICS_PER_REQUEST = 1000;
/** Records with no key stay with one partition for this many bytes, which keeps batches large. */
const STICKY_BYTES = 256 * 1024;
const NO_HEADERS = [] as const;

export interface RoutedRecord {
  readonly topic: KnownTopic;
  readonly partition: number;
  readonly record: NewRecord & { readonly timestamp: Int64 };
  readonly sizeBytes: number;
}

/** Where records with no key are going. A stream keeps one, so that a short run stays in order. */
export type StickyPartitions = WeakMap<KnownTopic, { partition: number; bytes: number }>;

export interface TopicRecords {
  readonly topic: string;
  readonly records: readonly ProduceRecord[];
}

const pickCounts = new WeakMap<KnownTopic, number>();

/** Counts, from a random start, the times that a partition was picked for a topic's records with no key. */
function nextPick({ host }: KafkaClient, topic: KnownTopic): number {
  const count = pickCounts.get(topic) ?? Math.floor(host.random.fraction() * topic.partitions.length);
  pickCounts.set(topic, count + 1);
  return count;
}

/** The result of a record that was given no partition. */
export function unroutedResult(failure: Failure): ProduceResult {
  return { partition: -1, offset: -1, timestampMs: -1, failure };
}

/** One request for them all, since each alone would wait for the controller in turn. Lookups report what failed. */
async function createMissing(client: KafkaClient, { topic, records }: TopicRecords): Promise<void> {
  const missing = new Set<string>();
  let previous: string | undefined;
  for (const [index, record] of records.entries()) {
    const name = record.topic || topic;
    if (name === previous) continue;
    previous = name;
    if (client.image.topics.has(name) || missing.has(name)) continue;
    const field = record.topic === "" ? "topic" : `records[${index}].topic`;
    if (missing.add(checkTopic(name, field)).size > MAX_TOPICS_PER_REQUEST) throw tooManyTopics(field);
  }
  if (missing.size < 2) return;
  const topics = [...missing].map((name) => ({ name }));
  await client.request(Metadata, { topics, allowAutoTopicCreation: true }).catch(failureOf);
}

function tooManyTopics(field: string): GatewayError {
  return invalid(
    field,
    `a request has at most ${MAX_TOPICS_PER_REQUEST} new topics. Create them first, or send fewer.`,
  );
}

/** A topic that the gateway knows needs no Metadata request: its leader checks the caller's right to write. */
async function topicsOf(
  client: KafkaClient,
  { topic, records }: TopicRecords,
): Promise<Map<string, KnownTopic | Failure>> {
  const topics = new Map<string, KnownTopic | Failure>();
  const asked = new Set<string>();
  let previous: string | undefined;
  for (const [index, record] of records.entries()) {
    const name = record.topic || topic;
    if (name === previous && record.partition === undefined) continue;
    previous = name;
    let found = topics.get(name) ?? client.image.topics.get(name);
    const lacksPartition =
      found !== undefined && "partitions" in found && found.partitions[record.partition ?? 0] === undefined;
    if (found === undefined || (lacksPartition && !asked.has(name))) {
      const field = record.topic === "" ? "topic" : `records[${index}].topic`;
      if (asked.add(name).size > MAX_TOPICS_PER_REQUEST) throw tooManyTopics(field);
      found = await findTopic(client, checkTopic(name, field), field, true).catch(failureOf);
    }
    topics.set(name, found);
  }
  return topics;
}

/** Chooses the partition of each record, or says why it has none. A malformed request fails as a whole. */
export async function routeRecords(
  client: KafkaClient,
  request: TopicRecords,

  sticky: StickyPartitions = new WeakMap(),
): Promise<(RoutedRecord | Failure)[]> {
  if (checkNotEmpty(request.records, "records").length > MAX_RECORDS_PER_REQUEST) {
    throw invalid("records", `a request has at most ${MAX_RECORDS_PER_REQUEST}.`);
  }
  await createMissing(client, request);
  const topics = await topicsOf(client, request);
  const nowMs = client.clock.nowMs();
  const stickyPartition = (topic: KnownTopic, sizeBytes: number): number => {
    let current = sticky.get(topic);
    if (
      current === undefined ||
      current.bytes >= STICKY_BYTES ||
      topic.partitions[current.partition]?.leader === -1
    ) {
      const led = topic.partitions.filter(({ leader }) => leader >= 0);
      current = { partition: led[nextPick(client, topic) % led.length]?.index ?? 0, bytes: 0 };
      sticky.set(topic, current);
    }
    current.bytes += sizeBytes;
    return current.partition;
  };

  return request.records.map((given, index) => {
    const topic = topics.get(given.topic || request.topic);
    invariant(topic, "every record's topic has been looked up");
    if (!("partitions" in topic)) return topic;
    const { key = null, value = null, timestampMs } = given;
    const timestamp =
      timestampMs === undefined ? nowMs : checkInt64(timestampMs, `records[${index}].timestampMs`);
    const headers =
      given.headers.length === 0
        ? NO_HEADERS
        : given.headers.map((header) => ({ key: header.key, value: header.value ?? null }));
    const record = { key, value, headers, timestamp };
    const sizeBytes = maxRecordSize(record);
    const partition =
      given.partition ??
      (key === null ? stickyPartition(topic, sizeBytes) : partitionForKey(key, topic.partitions.length));
    if (topic.partitions[partition] === undefined)
      return noSuchPartition(topic, partition, `records[${index}].partition`).failure;
    return { topic, partition, record, sizeBytes };
  });
}
