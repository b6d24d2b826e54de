import { type PartitionProduceResponse, Produce } from "@millrace/protocol";
import type { KafkaClient } from "../kafka/client.ts";
import { GatewayError } from "../messages/errors.ts";
import { byTopic, keyOf } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";

const MAX_IN_FLIGHT = 5;
const MAX_REQUEST_BYTES = 2 * 1024 * 1024;
/** How long a leader waits for its followers. A batch is sent again after that. */
const REPLICATION_TIMEOUT_MS = 15_000;
const RESPONSE_TIMEOUT_MS = REPLICATION_TIMEOUT_MS + 5000;

interface ReadyBatch extends TopicPartition {
  readonly records: Buffer;
  resolve(response: PartitionProduceResponse): void;
  reject(error: unknown): void;
}

export interface RequestOptions {
  readonly acks: number;
  readonly transactionalId: string | null;
}

/** Gathers the batches that are ready for one broker into requests, of which several are in flight. */
export class BrokerSender {
  readonly #client: KafkaClient;
  readonly #brokerId: number;
  readonly #options: RequestOptions;
  readonly #waiting: ReadyBatch[] = [];
  #inFlight = 0;

  constructor(client: KafkaClient, brokerId: number, options: RequestOptions) {
    this.#client = client;
    this.#brokerId = brokerId;
    this.#options = options;
  }

  send({ topic, partition }: TopicPartition, records: Buffer): Promise<PartitionProduceResponse> {
    if (this.#waiting.length === 0) this.#client.clock.soon(() => this.#flush());
    return new Promise((resolve, reject) =>
      this.#waiting.push({ topic, partition, records, resolve, reject }),
    );
  }

  #flush(): void {
    while (this.#waiting.length > 0 && this.#inFlight < MAX_IN_FLIGHT) {
      const batches = this.#take();
      this.#inFlight++;
      this.#request(batches)
        .catch((error: unknown) => {
          for (const { reject } of batches.values()) reject(error);
        })
        .finally(() => {
          this.#inFlight--;
          this.#flush();
        });
    }
  }

  #take(): Map<string, ReadyBatch> {
    const batches = new Map<string, ReadyBatch>();
    let bytes = 0;
    for (const batch of this.#waiting) {
      // A name comes twice only when a deleted topic has been created again.
      if (bytes >= MAX_REQUEST_BYTES || batches.has(keyOf(batch))) break;
      batches.set(keyOf(batch), batch);
      bytes += batch.records.length;
    }
    this.#waiting.splice(0, batches.size);
    return batches;
  }

  async #request(batches: Map<string, ReadyBatch>): Promise<void> {
    const topics = byTopic(batches.values(), ({ partition, records }) => ({ index: partition, records }));
    const topicData = topics.map(({ name, partitions }) => ({ name, partitionData: partitions }));
    const request = { ...this.#options, timeoutMs: REPLICATION_TIMEOUT_MS, topicData };
    const { responses } = await this.#client.send(this.#brokerId, Produce, request, RESPONSE_TIMEOUT_MS);
    for (const { name, partitionResponses } of responses) {
      for (const response of partitionResponses) {
        const key = keyOf({ topic: name, partition: response.index });
        batches.get(key)?.resolve(response);
        batches.delete(key);
      }
    }
    if (batches.size > 0)
      throw new GatewayError("UNAVAILABLE", "The broker left a partition out of its answer.", {
        outcomeUnknown: true,
      });
  }
}
