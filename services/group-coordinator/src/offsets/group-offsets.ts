import { PartitionMap, type TopicPartition } from "@millrace/metadata";
import type { MemoryAccount } from "../memory/account.ts";
import { OffsetMap } from "./offset-map.ts";
import type { CommittedOffset } from "./records.ts";

/** One group's committed offsets, and those that wait for the end of a transaction. */
export class GroupOffsets {
  readonly #groupId: string;
  readonly #account: MemoryAccount;
  readonly #committed: OffsetMap;
  /** By producer id. None of the maps is empty. */
  readonly #pending = new Map<number, OffsetMap>();
  #writes = 0;

  constructor(groupId: string, account: MemoryAccount) {
    this.#groupId = groupId;
    this.#account = account;
    this.#committed = new OffsetMap(groupId, account, "offsets");
  }

  get isEmpty(): boolean {
    return this.#committed.isEmpty && this.#pending.size === 0;
  }

  get(partition: TopicPartition): CommittedOffset | undefined {
    return this.#committed.get(partition)?.value;
  }

  hasTopic(topic: string): boolean {
    return this.#committed.topics.has(topic);
  }

  isPending(partition: TopicPartition): boolean {
    for (const offsets of this.#pending.values()) if (offsets.get(partition) !== undefined) return true;
    return false;
  }

  /** The partitions that have a committed offset, by topic. */
  topics(): { name: string; partitionIndexes: number[] }[] {
    return [...this.#committed.topics].map(([name, partitions]) => ({
      name,
      partitionIndexes: [...partitions.keys()],
    }));
  }

  /** Every partition with an offset, committed or pending. */
  partitions(): TopicPartition[] {
    const all = new PartitionMap<true>();
    for (const offsets of [this.#committed, ...this.#pending.values()]) {
      for (const [partition] of offsets) all.set(partition, true);
    }
    return [...all].map(([partition]) => partition);
  }

  commit(partition: TopicPartition, value: CommittedOffset): void {
    this.#committed.set(partition, { value, order: this.#writes++ });
  }

  commitInTransaction(producerId: number, partition: TopicPartition, value: CommittedOffset): void {
    const offsets =
      this.#pending.get(producerId) ?? new OffsetMap(this.#groupId, this.#account, "open.transactions");
    offsets.set(partition, { value, order: this.#writes++ });
    this.#pending.set(producerId, offsets);
  }

  endTransaction(producerId: number, isCommit: boolean): void {
    const offsets = this.#pending.get(producerId);
    this.#pending.delete(producerId);
    if (offsets === undefined) return;
    for (const [partition, written] of offsets) {
      offsets.delete(partition);
      if (isCommit && written.order > (this.#committed.get(partition)?.order ?? -1))
        this.#committed.set(partition, written);
    }
  }

  delete(partition: TopicPartition): void {
    this.#committed.delete(partition);
    for (const [producerId, offsets] of this.#pending) {
      offsets.delete(partition);
      if (offsets.isEmpty) this.#pending.delete(producerId);
    }
  }
}
