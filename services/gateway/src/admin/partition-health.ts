import type { ClusterImage, Topic as KnownTopic, PartitionState } from "@millrace/metadata";
import type { PartitionCounts } from "../messages/types.ts";

export const isOffline = ({ leader }: PartitionState): boolean => leader < 0;
export const isUnderMinIsr = (state: PartitionState): boolean =>
  !isOffline(state) && state.isr.length < state.minIsr;
export const isReassigning = ({ adding, removing }: PartitionState): boolean =>
  adding.length + removing.length > 0;

/** A replica that is still being added is not missed. */
export function isUnderReplicated(state: PartitionState): boolean {
  return (
    !isOffline(state) && state.replicas.some((id) => !state.isr.includes(id) && !state.adding.includes(id))
  );
}

export function countPartitions(partitions: readonly PartitionState[]): PartitionCounts {
  const count = (test: (state: PartitionState) => boolean): number => partitions.filter(test).length;
  return {
    total: partitions.length,
    underReplicated: count(isUnderReplicated),
    underMinIsr: count(isUnderMinIsr),
    offline: count(isOffline),
    reassigning: count(isReassigning),
  };
}

export function missingBrokerIds(image: ClusterImage, topics: readonly KnownTopic[]): number[] {
  const assigned = new Set(
    topics.flatMap(({ partitions }) => partitions.flatMap(({ replicas }) => replicas)),
  );
  return [...assigned].filter((id) => !image.members("broker").has(id)).sort((a, b) => a - b);
}
