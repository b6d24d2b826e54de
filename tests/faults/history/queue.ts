import type { Delivery, QueuedRecord, QueueHistory } from "../../harness/queue-history.ts";

/** What the share group's workers were told, from the lines that QueueWorkers.java prints. */
export class QueueEvents implements QueueHistory {
  readonly records: QueuedRecord[] = [];
  readonly deliveries: Delivery[] = [];
  readonly dead = new Set<string>();
  /** By partition, when the newest record with a confirmed answer was written. */
  readonly #newestWriteMs: number[];

  constructor(partitions: number) {
    this.#newestWriteMs = Array.from({ length: partitions }, () => 0);
  }

  add([kind, id = "", ...words]: readonly string[]): void {
    if (kind === "stored") this.records.push({ id, key: words[0], deliverAtMs: Number(words[1]) });
    else if (kind === "dead") this.dead.add(id);
    else if (kind === "delivered") this.#addDelivery(id, words);
    else throw new Error(`The queue's workers printed an unknown line: ${kind} ${id} ${words.join(" ")}`);
  }

  stalledSince(sinceMs: number): string[] {
    return this.#newestWriteMs.flatMap((writtenMs, index) => (writtenMs < sinceMs ? `jobs-${index}` : []));
  }

  #addDelivery(id: string, words: readonly string[]): void {
    const [worker = "", receivedAt, answeredAt, timeMs, answer, outcome, partition, writtenMs] = words;
    this.deliveries.push({
      id,
      worker,
      receivedAt: Number(receivedAt),
      answeredAt: Number(answeredAt),
      leaderTimeMs: Number(timeMs),
      answer: answer as Delivery["answer"],
      outcome: outcome as Delivery["outcome"],
    });
    const newestMs = this.#newestWriteMs[Number(partition)];
    if (outcome === "confirmed" && newestMs !== undefined)
      this.#newestWriteMs[Number(partition)] = Math.max(newestMs, Number(writtenMs));
  }
}
