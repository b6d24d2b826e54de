import { PartitionMap, type TopicPartition } from "@millrace/metadata";
import { textBytes } from "@millrace/protocol";
import type { MemoryAccount, StateKind } from "../memory/account.ts";
import type { CommittedOffset } from "./records.ts";

const OFFSET_BYTES = 208;
const TOPIC_BYTES = 320;

export interface OrderedOffset {
  readonly value: CommittedOffset;
  /** Of two commits, the one later in the log stands, because that is the one that compaction keeps. */
  readonly order: number;
}

/** Offsets of one group, whose memory is charged to an account. */
export class OffsetMap extends PartitionMap<OrderedOffset> {
  readonly #groupIdBytes: number;
  readonly #account: MemoryAccount;
  readonly #kind: StateKind;

  constructor(groupId: string, account: MemoryAccount, kind: StateKind) {
    super();
    this.#groupIdBytes = textBytes(groupId);
    this.#account = account;
    this.#kind = kind;
  }

  /** How much more memory it would take with this offset. */
  bytesAddedBy(partition: TopicPartition, value: CommittedOffset): number {
    const old = this.get(partition)?.value;
    if (old !== undefined) return textBytes(value.metadata) - textBytes(old.metadata);
    return offsetBytes(this.#groupIdBytes, partition, value, !this.topics.has(partition.topic));
  }

  override set(partition: TopicPartition, written: OrderedOffset): void {
    this.#account.charge(this.#kind, this.bytesAddedBy(partition, written.value));
    super.set(partition, written);
  }

  override delete(partition: TopicPartition): void {
    const old = this.get(partition)?.value;
    if (old === undefined) return;
    super.delete(partition);
    this.#account.charge(this.#kind, -this.bytesAddedBy(partition, old));
  }
}

/** The names count for each offset. They are in each record's key, and deleting a group writes all of its keys. */
export function offsetBytes(
  groupIdBytes: number,
  { topic }: TopicPartition,
  { metadata }: CommittedOffset,
  isFirstOfTopic: boolean,
): number {
  return (
    OFFSET_BYTES + groupIdBytes + topic.length + textBytes(metadata) + (isFirstOfTopic ? TOPIC_BYTES : 0)
  );
}
