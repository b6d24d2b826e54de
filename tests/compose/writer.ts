import { setTimeout as sleep } from "node:timers/promises";
import { until } from "@millrace/runtime/testing";
import type { Kafka, Producer } from "kafkajs";

const PAUSE_MS = 50;
const PROGRESS_RECORDS = 5;
const PROGRESS_TIMEOUT_MS = 120_000;

/** Writes to one partition without end, and remembers what was acknowledged. */
export class Writer {
  readonly acknowledged: [offset: string, value: string][] = [];
  readonly partition: number;
  readonly #running: Promise<void>;
  #isStopped = false;
  #lastError: unknown;

  constructor(connect: () => Kafka, topic: string, partition: number) {
    this.partition = partition;
    this.#running = this.#run(connect, topic);
  }

  /** Waits for a few more acknowledgements. */
  async progress(): Promise<void> {
    const wanted = this.acknowledged.length + PROGRESS_RECORDS;
    await until(() => this.acknowledged.length >= wanted, PROGRESS_TIMEOUT_MS).catch(() => {
      throw new Error(`Partition ${this.partition} takes no writes: ${this.#lastError}`);
    });
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    return this.#running;
  }

  async #run(connect: () => Kafka, topic: string): Promise<void> {
    let producer: Producer | undefined;
    for (let serial = 0; !this.#isStopped; serial++) {
      const value = `${this.partition}-${serial}`;
      try {
        producer ??= connect().producer({ retry: { retries: 0 } });
        await producer.connect();
        const [reply] = await producer.send({
          topic,
          acks: -1,
          messages: [{ partition: this.partition, value }],
        });
        this.acknowledged.push([String(reply?.baseOffset), value]);
      } catch (error) {
        this.#lastError = error;
        await producer?.disconnect();
        producer = undefined;
      }
      await sleep(PAUSE_MS);
    }
    await producer?.disconnect();
  }
}
