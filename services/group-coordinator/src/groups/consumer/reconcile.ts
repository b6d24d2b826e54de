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

type Epochs = ReadonlyMap<number, number>;
type MutableEpochs = Map<TopicId, Epochs>;

const NO_EPOCHS: Epochs = new Map();

/**
 * Takes a member one step towards its target. It first gives up what it must lose, at its old epoch. It then
 * moves to the target's epoch, and gains each partition once its last owner has released it.
 * The result is `current` itself if there is nothing to change. Otherwise it shares the map of each topic that
 * stays as it is, so that a member with very many partitions does not hold up the coordinator.
 */
export function reconcile(input: ReconcileInput): CurrentAssignment {
  const { current, target, targetEpoch, owned } = input;
  if (ownsAny(owned, current.pendingRevocation)) return current;

  const assigned: MutableEpochs = new Map();
  const lost: MutableEpochs = new Map();
  for (const [topicId, epochs] of current.assigned) {
    const [wanted, unwanted] = split(epochs, target.get(topicId) ?? []);
    if (wanted.size > 0) assigned.set(topicId, wanted);
    if (unwanted.size > 0) lost.set(topicId, unwanted);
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
    const held = assigned.get(topicId);
    if (held?.size === partitions.length) continue;
    const missing = partitions.filter((partition) => !held?.has(partition));
    const free = missing.filter((partition) => !input.isOwnedByOther(topicId, partition));
    if (free.length < missing.length) state = MemberState.UNRELEASED_PARTITIONS;
    if (free.length === 0) continue;
    const grown = new Map(held);
    for (const partition of free) grown.set(partition, targetEpoch);
    assigned.set(topicId, grown);
    hasGained = true;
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

/** Those of one topic that are wanted, and the others. It copies only if there are some of each. */
function split(epochs: Epochs, wanted: readonly number[]): [wanted: Epochs, unwanted: Epochs] {
  const keptCount = wanted.reduce((count, partition) => count + Number(epochs.has(partition)), 0);
  if (keptCount === epochs.size) return [epochs, NO_EPOCHS];
  if (keptCount === 0) return [NO_EPOCHS, epochs];
  const [kept, others] = [new Map<number, number>(), new Map<number, number>()];
  const isWanted = new Set(wanted);
  epochs.forEach((epoch, partition) => void (isWanted.has(partition) ? kept : others).set(partition, epoch));
  return [kept, others];
}
