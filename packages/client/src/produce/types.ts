import type { Serializers } from "../serializers.ts";

export type HeaderValue = string | Uint8Array | null;

export interface NewRecord<Value = string, Key = string> {
  /** Null is a tombstone. */
  readonly value: Value | null;
  /** Records with one key go to one partition, the same as with Kafka's Java client. */
  readonly key?: Key | null | undefined;
  /** The default is the producer's. */
  readonly topic?: string | undefined;
  readonly partition?: number | undefined;
  /** In a list, a key may repeat. */
  readonly headers?:
    | Readonly<Record<string, HeaderValue>>
    | readonly { readonly key: string; readonly value: HeaderValue }[]
    | undefined;
  /** The default is the time at which the gateway takes the record. Beyond 2^53 it must be a bigint. */
  readonly timestampMs?: number | bigint | undefined;
  /** A queue with share.delay.enable=true holds the record until then. A number is milliseconds since 1970. */
  readonly deliverAt?: Date | number | undefined;
}

export interface Written {
  readonly topic: string;
  readonly partition: number;
  /** -1 with `acks: "none"`. */
  readonly offset: number;
  readonly timestampMs: number;
  /** Only where `timestampMs` is rounded, which is beyond 2^53. */
  readonly exactTimestampMs?: bigint;
}

export interface ProducerOptions<Value = string, Key = string> extends Serializers<Value, Key> {
  /** For records that name none. */
  readonly topic?: string | undefined;
  /** Who must hold a record before it counts as written. The default is all in-sync replicas. */
  readonly acks?: "all" | "leader" | "none" | undefined;
  readonly compression?: "none" | "gzip" | "snappy" | "lz4" | "zstd" | undefined;
  /** How long the gateway lets a record wait for others to share its batch, up to 10,000. The default is 0. */
  readonly lingerMs?: number | undefined;
  /** How long the gateway keeps trying, up to 300,000. The default is 30,000. */
  readonly timeoutMs?: number | undefined;
  /** With this much unanswered, sends fail with RESOURCE_EXHAUSTED. The default is 64 MiB. */
  readonly maxBufferedBytes?: number | undefined;
}

export interface SendOptions {
  /** The call rejects with the signal's reason. Records that have left may still be written. */
  readonly signal?: AbortSignal | undefined;
}

export interface AtomicOptions extends SendOptions {
  /** A call aborts an unfinished one with the same id. By default the gateway picks one. */
  readonly transactionalId?: string | undefined;
}

export interface AtOffsetOptions extends SendOptions {
  /** The offset that the first record must get. */
  readonly expectedOffset: number;
  /** The default is the one that the records name. It may be left out for a topic with one partition. */
  readonly partition?: number | undefined;
}

/** Records reach each partition in the order of the calls, which need not wait for each other. None is sent twice. */
export interface Producer<Value = string, Key = string> {
  send(record: NewRecord<Value, Key>, options?: SendOptions): Promise<Written>;
  /** If any record fails, it rejects with a BatchError, which says what became of each. */
  sendBatch(records: Iterable<NewRecord<Value, Key>>, options?: SendOptions): Promise<Written[]>;
  /** Writes all of the records or none, in one transaction, once earlier sends have been answered. */
  sendAtomically(records: Iterable<NewRecord<Value, Key>>, options?: AtomicOptions): Promise<Written[]>;
  /**
   * Writes the records as one batch if their partition ends at the expected offset, once earlier sends have been
   * answered. Otherwise it writes nothing, and rejects with the code ABORTED and the real end in `endOffset`.
   */
  sendAtOffset(records: Iterable<NewRecord<Value, Key>>, options: AtOffsetOptions): Promise<Written[]>;
  /** Resolves when the buffer is under half full. A loop that does not wait for its sends waits for this. */
  ready(options?: SendOptions): Promise<void>;
  /** Resolves when every earlier send has been answered. Failures go to the sends themselves. */
  flush(options?: SendOptions): Promise<void>;
  /** Refuses further sends, and flushes. */
  close(): Promise<void>;
}
