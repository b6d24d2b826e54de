import { PartitionMap, type TopicPartition } from "@millrace/metadata";
import type { CommittedOffset } from "../groups/records.ts";

interface Written {
  readonly value: CommittedOffset;
  /** Of two commits, the one later in the log stands, because that is the one that compaction keeps. */
  readonly order: number;
}

/** One group's committed offsets, and those that wait for the end of a transaction. */
export class GroupOffsets {
  readonly #committed = new PartitionMap<Written>();
  /** By producer id. None of the maps is empty. */
  readonly #pending = new Map<number, PartitionMap<Written>>();
  #writes = 0;

  get isEmpty(): boolean {
    return this.#committed.isEmpty && this.#pending.size === 0;
  }

  get(partition: TopicPartition): CommittedOffset | undefined {
    return this.#committed.get(partition)?.value;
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
    const offsets = this.#pending.get(producerId) ?? new PartitionMap();
    offsets.set(partition, { value, order: this.#writes++ });
    this.#pending.set(producerId, offsets);
  }

  endTransaction(producerId: number, isCommit: boolean): void {
    const offsets = this.#pending.get(producerId);
    this.#pending.delete(producerId);
    if (!isCommit || offsets === undefined) return;
    for (const [partition, written] of offsets) {
      if (written.order > (this.#committed.get(partition)?.order ?? -1))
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
