import { type PartitionProduceResponse, Produce } from "@millrace/protocol";
import { GatewayError } from "../failure.ts";
import type { TopicPartition } from "../messages.ts";
import { byTopic, keyOf } from "../partitions.ts";
import type { Session } from "../session.ts";

const MAX_IN_FLIGHT = 5;
const MAX_REQUEST_BYTES = 2 * 1024 * 1024;
/** How long a leader waits for its followers. A batch is sent again after that. */
const REPLICATION_TIMEOUT_MS = 15_000;
const MARGIN_MS = 5000;

interface Waiting extends TopicPartition {
  readonly records: Buffer;
  resolve(response: PartitionProduceResponse): void;
  reject(error: unknown): void;
}

export interface RequestOptions {
  readonly acks: number;
  readonly transactionalId: string | null;
}

/** Gathers the batches that are ready for one broker into requests, of which several are in flight. */
export class ProduceRequests {
  readonly #session: Session;
  readonly #brokerId: number;
  readonly #options: RequestOptions;
  readonly #waiting: Waiting[] = [];
  #inFlight = 0;

  constructor(session: Session, brokerId: number, options: RequestOptions) {
    this.#session = session;
    this.#brokerId = brokerId;
    this.#options = options;
  }

  send({ topic, partition }: TopicPartition, records: Buffer): Promise<PartitionProduceResponse> {
    if (this.#waiting.length === 0) this.#session.clock.soon(() => this.#flush());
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

  #take(): Map<string, Waiting> {
    const batches = new Map<string, Waiting>();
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

  async #request(batches: Map<string, Waiting>): Promise<void> {
    const topics = byTopic(batches.values(), ({ partition, records }) => ({ index: partition, records }));
    const topicData = topics.map(({ name, partitions }) => ({ name, partitionData: partitions }));
    const request = { ...this.#options, timeoutMs: REPLICATION_TIMEOUT_MS, topicData };
    const { responses } = await this.#session.send(
      this.#brokerId,
      Produce,
      request,
      REPLICATION_TIMEOUT_MS + MARGIN_MS,
    );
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
