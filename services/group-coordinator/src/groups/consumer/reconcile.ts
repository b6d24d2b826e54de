import type { TopicId } from "@millrace/metadata";
import type { Assignment } from "../../assignors/assignor.ts";
import {
  type CurrentAssignment,
  MemberState,
  NO_PARTITIONS,
  type PartitionEpochs,
} from "./current-assignment.ts";
import type { TopicPartitions } from "./records.ts";

export interface ReconcileInput {
  readonly current: CurrentAssignment;
  readonly target: Assignment;
  readonly targetEpoch: number;
  /** What the member says that it owns. Null means the same as before, and acknowledges nothing. */
  readonly owned: readonly TopicPartitions[] | null;
  isOwnedByOther(topicId: TopicId, partition: number): boolean;
}

type MutableEpochs = Map<TopicId, Map<number, number>>;

/**
 * Takes a member one step towards its target. It first gives up what it must lose, at its old epoch. It then
 * moves to the target's epoch, and gains each partition once its last owner has released it.
 * The result is `current` itself if there is nothing to change.
 */
export function reconcile(input: ReconcileInput): CurrentAssignment {
  const { current, target, targetEpoch, owned } = input;
  if (ownsAny(owned, current.pendingRevocation)) return current;

  const assigned: MutableEpochs = new Map();
  const lost: MutableEpochs = new Map();
  for (const [topicId, epochs] of current.assigned) {
    const wanted = new Set(target.get(topicId));
    for (const [partition, epoch] of epochs)
      add(wanted.has(partition) ? assigned : lost, topicId, partition, epoch);
  }
  const previousMemberEpoch = current.memberEpoch;
  if (ownsAny(owned, lost)) {
    const state = MemberState.UNREVOKED_PARTITIONS;
    return {
      memberEpoch: current.memberEpoch,
      previousMemberEpoch,
      state,
      assigned,
      pendingRevocation: lost,
    };
  }

  let state: number = MemberState.STABLE;
  let hasGained = false;
  for (const [topicId, partitions] of target) {
    for (const partition of partitions) {
      if (assigned.get(topicId)?.has(partition)) continue;
      if (input.isOwnedByOther(topicId, partition)) {
        state = MemberState.UNRELEASED_PARTITIONS;
      } else {
        add(assigned, topicId, partition, targetEpoch);
        hasGained = true;
      }
    }
  }
  const isSame =
    !hasGained && lost.size === 0 && state === current.state && targetEpoch === current.memberEpoch;
  if (isSame) return current;
  return { memberEpoch: targetEpoch, previousMemberEpoch, state, assigned, pendingRevocation: NO_PARTITIONS };
}

function ownsAny(owned: readonly TopicPartitions[] | null, partitions: PartitionEpochs): boolean {
  if (partitions.size === 0) return false;
  return owned?.some((topic) => topic.partitions.some((p) => partitions.get(topic.topicId)?.has(p))) ?? true;
}

export function isSubset(owned: readonly TopicPartitions[], partitions: PartitionEpochs): boolean {
  return owned.every((topic) => topic.partitions.every((p) => partitions.get(topic.topicId)?.has(p)));
}

function add(partitions: MutableEpochs, topicId: TopicId, partition: number, epoch: number): void {
  partitions.set(topicId, (partitions.get(topicId) ?? new Map()).set(partition, epoch));
}
