import type { Topic as KnownTopic } from "@millrace/metadata";
import { BatchBuilder, type Compression } from "@millrace/records";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "../kafka/client.ts";
import { findTopic, noSuchPartition } from "../kafka/topics.ts";
import { GatewayError, invalid } from "../messages/errors.ts";
import { sum } from "../messages/topic-partitions.ts";
import type { ProduceRecord, ResponseOf } from "../messages/types.ts";
import { checkNotEmpty, checkRange } from "../messages/validation.ts";
import { ConditionalBatch } from "./conditional-batch.ts";
import { type RoutedRecord, routeRecords } from "./partitioner.ts";
import { ProducerEpochs } from "./producer-epochs.ts";

export interface ConditionalWrite {
  readonly topic: string;
  /** It may be left out for a topic with one partition. */
  readonly partition?: number | undefined;
  readonly expectedOffset: number;
  readonly records: readonly Partial<ProduceRecord>[];
  readonly compression?: Compression;
  readonly timeoutMs?: number;
}

type Written = ResponseOf<"ProduceAtOffset">;

/** Writes at an expected offset. */
export class ConditionalProducer {
  readonly #epochs = new ProducerEpochs();

  /**
   * Appends the records as one batch, in the client's name, if the partition ends at the expected offset.
   * Otherwise it rejects with a GatewayError whose `failure.endOffset` is the real end, and nothing was written.
   * Any other GatewayError says in `failure.outcomeUnknown` whether the batch may have been written.
   */
  async write(client: KafkaClient, write: ConditionalWrite): Promise<Written> {
    const count = (outcome: string): void =>
      client.host.metrics.counter("millrace_gateway_conditional_writes_total", outcome).add();
    try {
      const written = await this.#write(client, write);
      count("written");
      return written;
    } catch (error) {
      const failure = error instanceof GatewayError ? error.failure : undefined;
      if (failure?.endOffset !== undefined) count("conflict");
      else count(failure?.outcomeUnknown === false ? "failed" : "unknown");
      throw error;
    }
  }

  async #write(client: KafkaClient, write: ConditionalWrite): Promise<Written> {
    const { expectedOffset, compression = "none", timeoutMs = REQUEST_TIMEOUT_MS } = write;
    const deadlineMs = client.clock.monotonicMs() + timeoutMs;
    checkRange(expectedOffset, "expectedOffset", 0);
    checkNotEmpty(write.records, "records");
    if (!client.image.hasFeature("millrace.version")) {
      const message =
        "A write at an expected offset needs every service to be newer than release 0.1.0. Finish the upgrade.";
      throw new GatewayError("FAILED_PRECONDITION", message);
    }
    const { topic, partition } = await partitionOf(client, write);
    const routed = await routeTo(client, write, partition);

    const id = await this.#epochs.borrow(client, timeoutMs);
    const builder = new BatchBuilder(
      { ...id, compression, baseSequence: 0 },
      sum(routed.map(({ sizeBytes }) => sizeBytes)),
    );
    for (const { record } of routed) builder.append(record);
    const batch = builder.build();
    const target = { topic: topic.name, topicId: topic.id, partition, expectedOffset };
    const { logAppendTimeMs } = await new ConditionalBatch(client, target, batch)
      .write(deadlineMs)
      .catch((error: unknown) => {
        // After any other failure it may be the id that a broker objects to.
        if (error instanceof GatewayError && error.failure.endOffset !== undefined) this.#epochs.giveBack(id);
        throw error;
      });
    this.#epochs.giveBack(id);

    const { metrics } = client.host;
    metrics.counter("millrace_gateway_records_total", "in").add(routed.length);
    metrics.counter("millrace_gateway_record_bytes_total", "in").add(batch.length);
    const results = routed.map(({ record }, index) => ({
      partition,
      offset: expectedOffset + index,
      timestampMs: logAppendTimeMs >= 0 ? logAppendTimeMs : record.timestamp,
      failure: null,
    }));
    return { results, endOffset: expectedOffset + routed.length };
  }
}

/** A broker is asked before a topic's partitions are revealed, since it checks the caller's rights. */
async function partitionOf(
  client: KafkaClient,
  write: ConditionalWrite,
): Promise<{ topic: KnownTopic; partition: number }> {
  const { partition = 0 } = write;
  const isAmbiguous = ({ partitions }: KnownTopic): boolean =>
    write.partition === undefined && partitions.length > 1;
  const known = client.image.topics.get(write.topic);
  if (known?.partitions[partition] !== undefined && !isAmbiguous(known)) return { topic: known, partition };
  const topic = await findTopic(client, write.topic, "topic", true);
  if (isAmbiguous(topic))
    throw invalid("partition", `give one, since the topic has ${topic.partitions.length}.`);
  if (topic.partitions[partition] === undefined) throw noSuchPartition(topic, partition, "partition");
  return { topic, partition };
}

async function routeTo(
  client: KafkaClient,
  { topic, records }: ConditionalWrite,
  partition: number,
): Promise<RoutedRecord[]> {
  const pinned = records.map((record, index) => {
    if ((record.topic || topic) !== topic || (record.partition ?? partition) !== partition)
      throw invalid(`records[${index}]`, "it names another topic or partition than the request.");
    return { headers: [], ...record, topic: "", partition };
  });
  return (await routeRecords(client, { topic, records: pinned })).map((item) => {
    if ("record" in item) return item;
    throw GatewayError.from(item);
  });
}
