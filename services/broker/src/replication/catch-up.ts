import type { ClusterLink } from "@millrace/membership";
import { type BrokerId, NOBODY, type PartitionState } from "@millrace/metadata";

/**
 * A partition with no leader has nobody to catch up with, so a cold start never waits for another broker.
 * A replica that a reassignment is adding was not in sync before the restart either.
 */
function isCatchingUp({ leader, replicas, adding, isr }: PartitionState, id: BrokerId): boolean {
  return leader !== NOBODY && replicas.includes(id) && !adding.includes(id) && !isr.includes(id);
}

/**
 * Tells how many ISRs the broker has yet to rejoin since it started. Once it has been in all of them it stays
 * caught up, so that a follower that lags later on is not taken out of service.
 */
export function watchCatchUp({ image }: Pick<ClusterLink, "image">, id: BrokerId): () => string | undefined {
  let hasCaughtUp = false;
  return () => {
    if (hasCaughtUp) return undefined;
    const partitions = [...image.topics.values()].flatMap((topic) => topic.partitions);
    const behind = partitions.filter((partition) => isCatchingUp(partition, id)).length;
    hasCaughtUp = behind === 0;
    return hasCaughtUp ? undefined : `replicas that are not back in sync: ${behind}`;
  };
}
