import type { VersionedMarker } from "@millrace/protocol";

export interface Producer {
  readonly producerId: number;
  readonly producerEpoch: number;
}

/** The end of a transaction in one partition. */
export interface Marker extends Producer, VersionedMarker {
  readonly isCommit: boolean;
  readonly coordinatorEpoch: number;
}

export interface EncodedRecord {
  readonly key: Buffer;
  /** Null is a tombstone. */
  readonly value: Buffer | null;
  readonly headers?: readonly { readonly key: string; readonly value: Buffer | null }[];
}

export interface RecordFormat<Entry> {
  encode(entry: Entry): EncodedRecord;
  /**
   * Throws a MalformedMessageError if the record is damaged, or of a version that is not known.
   * Undefined for one that only Kafka has a use for.
   */
  decode(record: EncodedRecord): Entry | undefined;
}

/**
 * The only way to change what a shard keeps. An entry is applied at once, and committed later.
 * If it is never committed, the whole shard is thrown away, so nothing is ever undone.
 */
export interface ShardWriter<Entry> {
  readonly ownerEpoch: number;
  readonly maxBatchBytes: number;
  /** Appends all of the entries in one batch, or none of them if they do not fit in one. */
  tryAppend(entries: readonly Entry[], producer?: Producer): boolean;
  /** For entries that no client can make larger. They may be spread over several batches. */
  append(entries: readonly Entry[]): void;
  appendMarker(marker: Marker): void;
  /** Runs the action once everything appended so far is committed, and never if that fails. */
  afterCommit(action: () => void): void;
  /** For a read, which no append fences. False if the leader knows of a later epoch, or is out of reach. */
  confirmEpoch(onAnswer: (holds: boolean) => void): void;
}

/** The state of one internal partition. Loading and appending change it through the same two methods. */
export interface CoordinatorShard<Entry> {
  /** The producer is given for an entry that is part of a transaction. */
  apply(entry: Entry, producer?: Producer): void;
  applyMarker(marker: Marker): void;
  /** The log is loaded: start timers, and go on with unfinished work. */
  start(): void;
  stop(): void;
}
