/** Reads what a partition of an internal topic holds, with no coordinator running. A restore needs that. */
import type { TopicPartition } from "@millrace/metadata";
import { type SharePartitionKey, type StateBatch, shareStateKeyOf } from "@millrace/rpc";
import { type GroupEntry, groupFormat } from "./groups/records.ts";
import { MemoryAccount } from "./memory/account.ts";
import { GroupOffsets } from "./offsets/group-offsets.ts";
import type { CommittedOffset } from "./offsets/records.ts";
import { replay } from "./runtime/replay.ts";
import type { Marker, Producer } from "./runtime/shard.ts";
import { type ShareStateEntry, shareStateFormat } from "./share-state/records.ts";
import { StateBatches } from "./share-state/state-batches.ts";

export interface StoredGroupOffsets {
  readonly groupId: string;
  readonly offsets: readonly (TopicPartition & CommittedOffset)[];
}

export interface StoredShareState extends SharePartitionKey {
  readonly startOffset: number;
  readonly batches: readonly StateBatch[];
}

/** Takes the batches of one partition of __consumer_offsets, in order. */
export class StoredOffsets {
  readonly #groups = new Map<string, GroupOffsets>();
  readonly #account = new MemoryAccount();
  /** By producer id: the groups with offsets in its open transaction. */
  readonly #pending = new Map<number, Set<GroupOffsets>>();

  add(batches: Buffer): void {
    replay(batches, groupFormat, {
      apply: (entry, producer) => this.#apply(entry, producer),
      applyMarker: (marker) => this.endTransaction(marker),
    });
  }

  endTransaction({ producerId, isCommit }: Pick<Marker, "producerId" | "isCommit">): void {
    for (const offsets of this.#pending.get(producerId) ?? []) offsets.endTransaction(producerId, isCommit);
    this.#pending.delete(producerId);
  }

  /** Those of open transactions are left out. */
  committed(): StoredGroupOffsets[] {
    return [...this.#groups].map(([groupId, offsets]) => ({
      groupId,
      offsets: offsets.partitions().flatMap((partition) => {
        const value = offsets.get(partition);
        return value === undefined ? [] : { ...partition, ...value };
      }),
    }));
  }

  #apply(entry: GroupEntry, producer: Producer | undefined): void {
    if (entry.kind !== "offset") return;
    const { groupId, value } = entry;
    const offsets = this.#groups.get(groupId) ?? new GroupOffsets(groupId, this.#account);
    if (value === null) offsets.delete(entry);
    else if (producer === undefined) offsets.commit(entry, value);
    else {
      const { producerId } = producer;
      offsets.commitInTransaction(producerId, entry, value);
      this.#pending.set(producerId, (this.#pending.get(producerId) ?? new Set<GroupOffsets>()).add(offsets));
    }
    if (offsets.isEmpty) this.#groups.delete(groupId);
    else this.#groups.set(groupId, offsets);
  }
}

/** Takes the batches of one partition of __share_group_state, in order. */
export class StoredShareStates {
  readonly #states = new Map<string, { key: SharePartitionKey; epoch: number; batches: StateBatches }>();

  add(batches: Buffer): void {
    replay(batches, shareStateFormat, { apply: (entry) => this.#apply(entry), applyMarker() {} });
  }

  all(): StoredShareState[] {
    return [...this.#states.values()].map(({ key, batches }) => ({
      ...key,
      startOffset: batches.startOffset,
      batches: batches.all,
    }));
  }

  /** As in `ShareStateShard`, records are merged, and a new epoch voids what came before. */
  #apply({ kind, key, value }: ShareStateEntry): void {
    const name = shareStateKeyOf(key);
    if (value === null) {
      if (kind === "snapshot") this.#states.delete(name);
      return;
    }
    const known = this.#states.get(name);
    const epoch = value.snapshotEpoch;
    if (known !== undefined && epoch < known.epoch) return;
    const state = known?.epoch === epoch ? known : { key, epoch, batches: new StateBatches() };
    state.batches.merge(value.startOffset, value.stateBatches);
    this.#states.set(name, state);
  }
}
