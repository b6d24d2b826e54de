import type { MillraceError } from "../errors.ts";
import type { RecordFilter } from "../generated/api.ts";
import type { Given } from "../options.ts";
import type { Serializers } from "../serializers.ts";

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface PartitionOffset extends TopicPartition {
  /** That of the next record to read. */
  readonly offset: number;
  /** Free text that is stored with a committed offset. */
  readonly metadata?: string | undefined;
}

export interface Header {
  readonly key: string;
  readonly value: Uint8Array | null;
}

export interface StoredRecord<Value = string, Key = string> extends TopicPartition {
  readonly offset: number;
  readonly timestampMs: number;
  /** Only where `timestampMs` is rounded, which is beyond 2^53. */
  readonly exactTimestampMs?: bigint;
  readonly key: Key | null;
  /** Null is a tombstone. */
  readonly value: Value | null;
  /** In order. A key may repeat. */
  readonly headers: readonly Header[];
}

/** A position in a partition. A time stands for the first record at or after it. */
export type Position =
  | "earliest"
  | "latest"
  | { readonly offset: number }
  | { readonly timestampMs: number | bigint }
  | { readonly beforeEnd: number };

export interface ConsumeOptions<Value = string, Key = string> extends Serializers<Value, Key> {
  /** The default, as in Kafka, is to see the records of open and aborted transactions too. */
  readonly isolation?: "read-uncommitted" | "read-committed" | undefined;
  /** The loop ends after this many records. */
  readonly maxRecords?: number | undefined;
  /** The loop throws the signal's reason, once it has finished with the record or batch that it holds. */
  readonly signal?: AbortSignal | undefined;
  /** Takes a record that a serializer cannot read, which is then skipped. Without it, the loop throws. */
  readonly onUnreadable?:
    | ((error: MillraceError, record: StoredRecord<Uint8Array, Uint8Array>) => void | Promise<void>)
    | undefined;
}

export interface ReadOptions<Value = string, Key = string> extends ConsumeOptions<Value, Key> {
  readonly topic: string;
  /** The default is all of them. The offsets of a range win over `from` and `to`. */
  readonly partitions?: readonly (number | PartitionRange)[] | undefined;
  /** The default is "earliest". */
  readonly from?: Position | undefined;
  /** Reading stops before this position. The default is the end that each partition has when reading begins. */
  readonly to?: Position | undefined;
  /** Waits for new records at the end. It does not go with `to`. */
  readonly follow?: boolean | undefined;
  /** Applied in the gateway. */
  readonly filter?: Given<RecordFilter> | undefined;
}

export interface PartitionRange {
  readonly partition: number;
  readonly startOffset?: number | undefined;
  /** Reading stops before it. */
  readonly endOffset?: number | undefined;
}

export interface SubscribeOptions<Value = string, Key = string> extends ConsumeOptions<Value, Key> {
  readonly group: string;
  /** Give these or a pattern. Each must exist. */
  readonly topics?: readonly string[] | undefined;
  /** An RE2 pattern that a topic's whole name must match. Topics that are created later count too. */
  readonly pattern?: string | undefined;
  /** Where to begin in a partition with no committed offset. The default, as in Kafka, is "latest". */
  readonly from?: Exclude<Position, { readonly offset: number }> | undefined;
  /** The default is "classic". With "consumer" (KIP-848), a rebalance stops only the partitions that move. */
  readonly groupProtocol?: "classic" | "consumer" | undefined;
  /**
   * A classic member has the first three, and by default offers them all, so that it can join any group.
   * The consumer protocol has "uniform", its default, and "range".
   */
  readonly assignor?: "range" | "round-robin" | "cooperative-sticky" | "uniform" | undefined;
  /** By default a record is committed some time after the loop has asked for the one that follows. */
  readonly commitMode?: "automatic" | "explicit" | undefined;
  /** The default is 5,000. */
  readonly commitIntervalMs?: number | undefined;
  /** How many records the gateway sends ahead of the loop. The default is 1,000. */
  readonly maxUnackedRecords?: number | undefined;
  /** If the loop takes longer over those, it throws and its partitions move on. The default is 300,000. */
  readonly ackTimeoutMs?: number | undefined;
  /** How long the group waits for this member if its gateway dies. The default is 45,000. Classic only. */
  readonly sessionTimeoutMs?: number | undefined;
  /** Runs after each rebalance, with the partitions that it added, before any of their records. */
  readonly onAssigned?: ((partitions: readonly PartitionOffset[]) => void | Promise<void>) | undefined;
  /** Runs after the partitions' last records. The group waits for it, unless they are already lost. */
  readonly onRevoked?:
    | ((partitions: readonly TopicPartition[], details: { readonly lost: boolean }) => void | Promise<void>)
    | undefined;
}

/** Records in order within each partition. It can be iterated once, by record or by batch. */
export interface RecordStream<Value = string, Key = string> extends AsyncIterable<StoredRecord<Value, Key>> {
  /** The same records as they arrive, which is faster. No batch is empty. */
  batches(): AsyncIterable<StoredRecord<Value, Key>[]>;
}

export interface Subscription<Value = string, Key = string> extends RecordStream<Value, Key> {
  /** With no offsets, commits all that the loop has been given, including what it holds now. */
  commit(offsets?: readonly PartitionOffset[]): Promise<void>;
  /** Moves within an assigned partition. Once it resolves, that partition's records come from there. */
  seek(partition: TopicPartition, position: Position): Promise<PartitionOffset>;
  /** Leaves the group and ends the loop. What the loop holds now is not committed. */
  close(): Promise<void>;
}
