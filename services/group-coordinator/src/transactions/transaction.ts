import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode, FENCING_ONLY_EPOCH, type TRANSACTION_STATES, TRANSACTIONS_V2 } from "@millrace/protocol";
import type { Producer } from "../runtime/shard.ts";

export type TransactionState = (typeof TRANSACTION_STATES)[number];

export const NO_PRODUCER_ID = -1;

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
  /** TRANSACTIONS_V2 or 0, as the client last spoke. In a transaction that has ended, the former means a raised epoch. */
  readonly clientVersion: number;
  /** While the transaction that used up its producer id's epochs is ending, the id that takes over. */
  readonly nextProducerId: number;
  /** Once that transaction is complete, the id that it had. */
  readonly previousProducerId: number;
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

/** Who may begin the next transaction. A client hears of its next producer id before the markers are written. */
export function currentProducer({ producerId, producerEpoch, nextProducerId }: Transaction): Producer {
  return nextProducerId === NO_PRODUCER_ID
    ? { producerId, producerEpoch }
    : { producerId: nextProducerId, producerEpoch: 0 };
}

/** Who ran the last transaction, if its end raised the epoch. That producer may not have heard of the end. */
export function endedProducer(transaction: Transaction): Producer | null {
  const { state, clientVersion, producerId, producerEpoch, previousProducerId } = transaction;
  if (clientVersion < TRANSACTIONS_V2 || state === "Empty" || state === "Ongoing") return null;
  return previousProducerId === NO_PRODUCER_ID
    ? { producerId, producerEpoch: producerEpoch - 1 }
    : { producerId: previousProducerId, producerEpoch: FENCING_ONLY_EPOCH - 1 };
}

/** Why the producer may not act for the transactional id, if it may not. */
export function checkProducer(transaction: Transaction, producer: Producer): ErrorCode {
  const current = currentProducer(transaction);
  if (isSameProducer(producer, current) && current.producerEpoch < FENCING_ONLY_EPOCH) return ErrorCode.NONE;
  const ids = [transaction.producerId, current.producerId, endedProducer(transaction)?.producerId];
  return ids.includes(producer.producerId)
    ? ErrorCode.PRODUCER_FENCED
    : ErrorCode.INVALID_PRODUCER_ID_MAPPING;
}

/** The state once every marker is written. */
export function completed(decided: Transaction, updatedMs: number): Transaction {
  return {
    ...decided,
    ...currentProducer(decided),
    state: isCommitted(decided) ? "CompleteCommit" : "CompleteAbort",
    partitions: new Map(),
    updatedMs,
    nextProducerId: NO_PRODUCER_ID,
    previousProducerId: decided.nextProducerId === NO_PRODUCER_ID ? NO_PRODUCER_ID : decided.producerId,
  };
}

export function isCommitted({ state }: Transaction): boolean {
  return state === "PrepareCommit" || state === "CompleteCommit";
}
