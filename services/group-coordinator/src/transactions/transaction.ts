import type { TopicPartition } from "@millrace/metadata";
import type { Producer } from "../runtime/shard.ts";

/** In the order of their codes in the log. */
export const TRANSACTION_STATES = [
  "Empty",
  "Ongoing",
  "PrepareCommit",
  "PrepareAbort",
  "CompleteCommit",
  "CompleteAbort",
] as const;
export type TransactionState = (typeof TRANSACTION_STATES)[number];

/** No producer is given this epoch, so that there is always one left to fence it with. */
export const FENCING_ONLY_EPOCH = 0x7fff;

/** A transactional id's producer, and its current or last transaction. */
export interface Transaction extends Producer {
  readonly state: TransactionState;
  readonly timeoutMs: number;
  /** Partitions by topic. Empty unless the transaction is open. */
  readonly partitions: ReadonlyMap<string, ReadonlySet<number>>;
  readonly startedMs: number;
  readonly updatedMs: number;
  /** What the producer was before it asked for a new epoch, kept until it shows that it got the reply. */
  readonly previous: Producer | null;
}

/** Its outcome is decided, and its markers are not all written. */
export function isEnding({ state }: Transaction): boolean {
  return state === "PrepareCommit" || state === "PrepareAbort";
}

export function isOpen(transaction: Transaction): boolean {
  return transaction.state === "Ongoing" || isEnding(transaction);
}

export function includes({ partitions }: Transaction, { topic, partition }: TopicPartition): boolean {
  return partitions.get(topic)?.has(partition) ?? false;
}

export function partitionsOf({ partitions }: Transaction): TopicPartition[] {
  return [...partitions].flatMap(([topic, indexes]) =>
    [...indexes].map((partition) => ({ topic, partition })),
  );
}

export function byTopic(partitions: readonly TopicPartition[]): Map<string, Set<number>> {
  const topics = new Map<string, Set<number>>();
  for (const { topic, partition } of partitions)
    topics.set(topic, (topics.get(topic) ?? new Set()).add(partition));
  return topics;
}

export function isSameProducer(a: Producer, b: Producer | null): boolean {
  return a.producerId === b?.producerId && a.producerEpoch === b.producerEpoch;
}
