import type { Divergence, Follow } from "@millrace/rpc";
import type { Log } from "@millrace/storage";

type EpochHistory = Pick<
  Log,
  "startOffset" | "localStartOffset" | "endOffset" | "highWatermark" | "endOffsetForEpoch"
>;

export type DivergencePoint = Omit<Divergence, "slot" | "tail"> & Partial<Pick<Divergence, "tail">>;

export function restartAtLeaderStart(leader: Pick<Log, "localStartOffset">): DivergencePoint {
  return { epoch: -1, endOffset: leader.localStartOffset, startAfresh: true, isUncommittedAfter: false };
}

/** On the leader: undefined when the follower's log is a prefix of this one. */
export function findDivergence(
  leader: EpochHistory,
  follower: Pick<Follow, "endOffset" | "lastEpoch">,
): DivergencePoint | undefined {
  if (follower.lastEpoch !== -1) {
    const { epoch, endOffset } = leader.endOffsetForEpoch(follower.lastEpoch);
    if (endOffset === -1) return restartAtLeaderStart(leader);
    if (epoch < follower.lastEpoch || endOffset < follower.endOffset)
      return { epoch, endOffset, startAfresh: false, isUncommittedAfter: leader.highWatermark <= endOffset };
  }
  const isWithin = follower.endOffset >= leader.localStartOffset && follower.endOffset <= leader.endOffset;
  return isWithin ? undefined : restartAtLeaderStart(leader);
}

/**
 * On the follower: where the two logs last agree, as far as this answer shows (KIP-101, KIP-279).
 * The follower's own high watermark plays no part: it may be behind what was acknowledged.
 */
export function truncationOffset(follower: EpochHistory, { epoch, endOffset }: DivergencePoint): number {
  const own = follower.endOffsetForEpoch(epoch).endOffset;
  return Math.min(endOffset, own === -1 ? follower.endOffset : own);
}

/**
 * - `truncate`: truncate the log at `offset`.
 * - `report`: the leader lacks committed records, and no unclean election allowed that. Nothing is truncated.
 */
export type TruncationPlan =
  | { readonly action: "truncate"; readonly offset: number; readonly keepAside: boolean }
  | { readonly action: "report"; readonly offset: number; readonly isLeaderReplaceable: boolean };

/** On the follower: what to do about a divergence. */
export function planTruncation(
  follower: EpochHistory & Pick<Log, "lastEpoch">,
  divergence: DivergencePoint,
  { uncleanEpoch, isCompacted }: { readonly uncleanEpoch: number; readonly isCompacted: boolean },
): TruncationPlan {
  const offset = divergence.startAfresh ? divergence.endOffset : truncationOffset(follower, divergence);
  const firstDropped = Math.max(offset, follower.startOffset);
  // The follower's high watermark may be behind, so after an unclean election any dropped record may be a committed one.
  if (uncleanEpoch > follower.lastEpoch)
    return { action: "truncate", offset, keepAside: firstDropped < follower.endOffset };
  // Compaction can remove a whole epoch from the leader, which then sends again what is left of those offsets.
  const isEpochCompactedAway = isCompacted && divergence.endOffset >= follower.highWatermark;
  if (firstDropped >= follower.highWatermark || isEpochCompactedAway)
    return { action: "truncate", offset, keepAside: false };
  return {
    action: "report",
    offset,
    isLeaderReplaceable: divergence.isUncommittedAfter && offset === divergence.endOffset,
  };
}
