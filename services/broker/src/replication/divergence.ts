import type { Divergence, Follow } from "@millrace/rpc";
import type { Log } from "@millrace/storage";

type EpochHistory = Pick<Log, "startOffset" | "endOffset" | "endOffsetForEpoch">;

export type Cut = Omit<Divergence, "slot">;

export function freshStart(leader: Pick<Log, "startOffset">): Cut {
  return { epoch: -1, endOffset: leader.startOffset, startAfresh: true };
}

/** On the leader: undefined when the follower's log is a prefix of this one. */
export function findDivergence(
  leader: EpochHistory,
  follower: Pick<Follow, "endOffset" | "lastEpoch">,
): Cut | undefined {
  if (follower.lastEpoch !== -1) {
    const { epoch, endOffset } = leader.endOffsetForEpoch(follower.lastEpoch);
    if (endOffset === -1) return freshStart(leader);
    if (epoch < follower.lastEpoch || endOffset < follower.endOffset)
      return { epoch, endOffset, startAfresh: false };
  }
  const isWithin = follower.endOffset >= leader.startOffset && follower.endOffset <= leader.endOffset;
  return isWithin ? undefined : freshStart(leader);
}

/**
 * On the follower: where the two logs last agree, as far as this answer shows (KIP-101, KIP-279).
 * The follower's own high watermark plays no part: it may be behind what was acknowledged.
 */
export function truncationOffset(follower: EpochHistory, { epoch, endOffset }: Cut): number {
  const own = follower.endOffsetForEpoch(epoch).endOffset;
  return Math.min(endOffset, own === -1 ? follower.endOffset : own);
}
