/** What the two versions of the transaction protocol mean to both leaders and coordinators (KIP-890). */

/** Every transaction has an epoch of its own, and brokers add its partitions. Kafka stores the older protocol as 0. */
export const TRANSACTIONS_V2 = 2;

/** No producer is given this epoch, so that there is always one left to fence it with. */
export const FENCING_ONLY_EPOCH = 0x7fff;

export interface VersionedMarker {
  readonly producerEpoch: number;
  /** Logs do not store it, so a marker that is read back has none. */
  readonly transactionVersion?: number;
}

/**
 * The latest epoch whose transaction a marker may end. A marker of version 2 carries the epoch of the producer's
 * next transaction, which a late or repeated marker must leave open (KIP-1228).
 */
export function lastEpochEndedBy({ producerEpoch, transactionVersion = 0 }: VersionedMarker): number {
  const isNextEpoch = transactionVersion >= TRANSACTIONS_V2 && producerEpoch < FENCING_ONLY_EPOCH;
  return isNextEpoch ? producerEpoch - 1 : producerEpoch;
}
