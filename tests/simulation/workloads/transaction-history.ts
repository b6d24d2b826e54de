import type { Client, TopicPartition } from "../world/client.ts";
import { committedOffset } from "./committed-offsets.ts";
import { type FinalLogs, READ_COMMITTED } from "./final-logs.ts";

export interface Session {
  readonly transactionalId: string;
  readonly producerId: number;
  readonly producerEpoch: number;
}

/** It writes its name to each of its partitions, and commits an offset for the group of that name. */
export interface Transaction {
  readonly name: string;
  readonly topicPartitions: readonly TopicPartition[];
  /** "unknown" while a commit has been asked for and not confirmed. */
  outcome: "aborted" | "unknown" | "committed";
}

/** The transactions of one client, each of which must show wholly or not at all. */
export class TransactionHistory {
  readonly #client: Client;
  readonly #topicPartitions: readonly TopicPartition[];
  readonly #offsetOf: TopicPartition;
  readonly #transactions: Transaction[] = [];

  constructor(client: Client, topicPartitions: readonly TopicPartition[]) {
    this.#client = client;
    this.#topicPartitions = topicPartitions;
    this.#offsetOf = client.random.pick(topicPartitions);
  }

  /** The topics of a TxnOffsetCommit. */
  get offsets(): { name: string; partitions: { partitionIndex: number; committedOffset: number }[] }[] {
    const { topic, partition } = this.#offsetOf;
    return [{ name: topic, partitions: [{ partitionIndex: partition, committedOffset: 1 }] }];
  }

  begin(): Transaction {
    const transaction: Transaction = {
      name: `${this.#client.name} #${this.#transactions.length}`,
      topicPartitions: this.#client.random.shuffled(this.#topicPartitions).slice(0, 2),
      outcome: "aborted",
    };
    this.#transactions.push(transaction);
    return transaction;
  }

  async verify(logs: FinalLogs): Promise<void> {
    for (const { name, topicPartitions, outcome } of this.#transactions) {
      const counts = topicPartitions.map(
        (topicPartition) =>
          logs.of(topicPartition, READ_COMMITTED).filter(({ value }) => value === name).length,
      );
      counts.push((await committedOffset(this.#client, name, this.#offsetOf)) === -1 ? 0 : 1);
      const expected = { aborted: 0, committed: 1, unknown: Math.min(1, counts[0] ?? 0) }[outcome];
      this.#client.world.check(
        counts.every((count) => count === expected),
        () => `${name} is ${outcome}, and its parts show ${counts} times`,
      );
    }
  }
}
