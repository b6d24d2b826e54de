import type { TopicId } from "@millrace/metadata";
import type { Assignment } from "../../assignors/assignor.ts";
import { ASSIGNED_PARTITION_BYTES, ASSIGNED_TOPIC_BYTES } from "../modern/target-assignment.ts";

/** With Kafka's numbers, which are stored. */
export const MemberState = {
  STABLE: 0,
  /** It must give up some partitions before it moves to the next epoch. */
  UNREVOKED_PARTITIONS: 1,
  /** It is at the target's epoch, and waits for others to give up some of its partitions. */
  UNRELEASED_PARTITIONS: 2,
} as const;

/** The epoch of a static member that has left and may come back. */
export const STATIC_LEAVE_EPOCH = -2;

/** Partitions, each with the member epoch at which it was assigned. No topic is empty. */
export type PartitionEpochs = ReadonlyMap<TopicId, ReadonlyMap<number, number>>;

export const NO_PARTITIONS: PartitionEpochs = new Map();

/** Where one member stands. It is the only owner of the partitions in both maps. */
export interface CurrentAssignment {
  readonly memberEpoch: number;
  readonly previousMemberEpoch: number;
  readonly state: number;
  readonly assigned: PartitionEpochs;
  readonly pendingRevocation: PartitionEpochs;
}

interface StoredPartitions {
  readonly topicId: TopicId;
  readonly partitions: readonly number[];
  /** The member epoch at which each was assigned. Null in records from before Kafka kept them. */
  readonly assignmentEpochs: readonly number[] | null;
}

export interface StoredCurrentAssignment {
  readonly memberEpoch: number;
  readonly previousMemberEpoch: number;
  readonly state: number;
  readonly assigned: readonly StoredPartitions[];
  readonly pendingRevocation: readonly StoredPartitions[];
}

export const UNASSIGNED: CurrentAssignment = {
  memberEpoch: 0,
  previousMemberEpoch: -1,
  state: MemberState.STABLE,
  assigned: NO_PARTITIONS,
  pendingRevocation: NO_PARTITIONS,
};

export function atEpoch(assignment: Assignment, epoch: number): PartitionEpochs {
  return new Map([...assignment].map(([id, partitions]) => [id, new Map(partitions.map((p) => [p, epoch]))]));
}

export function withoutEpochs(partitions: PartitionEpochs): Assignment {
  return new Map([...partitions].map(([id, epochs]) => [id, [...epochs.keys()].sort((a, b) => a - b)]));
}

export function hasSamePartitions(a: PartitionEpochs, b: PartitionEpochs): boolean {
  if (a === b) return true;
  if (a.size !== b.size) return false;
  return [...a].every(([id, epochs]) => {
    const others = b.get(id);
    return (
      others === epochs || (others?.size === epochs.size && [...epochs.keys()].every((p) => others.has(p)))
    );
  });
}

/** With those that it has yet to give up. */
export function ownedPartitions({ assigned, pendingRevocation }: CurrentAssignment): Assignment {
  const owned = new Map(assigned);
  for (const [id, epochs] of pendingRevocation)
    owned.set(id, new Map([...(assigned.get(id) ?? []), ...epochs]));
  return withoutEpochs(owned);
}

export function storeCurrent(current: CurrentAssignment): StoredCurrentAssignment {
  const store = (partitions: PartitionEpochs): StoredPartitions[] =>
    [...partitions].map(([topicId, epochs]) => ({
      topicId,
      partitions: [...epochs.keys()],
      assignmentEpochs: [...epochs.values()],
    }));
  return {
    ...current,
    assigned: store(current.assigned),
    pendingRevocation: store(current.pendingRevocation),
  };
}

export function restoreCurrent(stored: StoredCurrentAssignment): CurrentAssignment {
  const fallbackEpoch = Math.max(stored.memberEpoch, 0);
  const restore = (topics: readonly StoredPartitions[]): PartitionEpochs => {
    if (topics.length === 0) return NO_PARTITIONS;
    const restored = new Map<TopicId, Map<number, number>>();
    for (const { topicId, partitions, assignmentEpochs } of topics) {
      if (partitions.length === 0) continue;
      restored.set(topicId, new Map(partitions.map((p, i) => [p, assignmentEpochs?.[i] ?? fallbackEpoch])));
    }
    return restored;
  };
  return {
    ...stored,
    assigned: restore(stored.assigned),
    pendingRevocation: restore(stored.pendingRevocation),
  };
}

export function currentBytes({ assigned, pendingRevocation }: CurrentAssignment): number {
  let bytes = 0;
  for (const epochs of [...assigned.values(), ...pendingRevocation.values()]) {
    bytes += ASSIGNED_TOPIC_BYTES + ASSIGNED_PARTITION_BYTES * epochs.size;
  }
  return bytes;
}
