import type { BrokerId, PartitionState } from "@millrace/metadata";
import type { IsrMember } from "@millrace/rpc";

/**
 * Under load, the high watermark could stay ahead of a follower outside the ISR for ever. So it waits this
 * long for a follower that trails by less than this, at most once in GRACE_INTERVAL_MS.
 */
const CATCH_UP_GRACE_MS = 250;
const GRACE_INTERVAL_MS = 5000;
/** The pause before a follower that the controller rejected is proposed again. */
const REJOIN_PAUSE_MS = 1000;

interface Follower {
  /** The broker epoch in which it reported the offsets, or -1 while it is not connected. */
  brokerEpoch: number;
  /** -1 until it reports within this leader epoch. */
  endOffset: number;
  startOffset: number;
  /** The last moment at which it had all that the leader had. Infinity while that is so. */
  behindSinceMs: number;
  /** Where the leader's log ended at `targetAtMs`. Under steady load a follower only ever reaches an earlier end. */
  targetOffset: number;
  targetAtMs: number;
  graceStartMs: number;
  /** It was behind when it left the ISR. Its offset may equal the watermark only because it held that back. */
  mustReportAgain: boolean;
}

export interface IsrProposal {
  readonly partitionEpoch: number;
  readonly isr: readonly IsrMember[];
}

/** The rules by which a leader commits records and changes its ISR, for one leader epoch. No I/O. */
export class LeaderState {
  /** Where this epoch begins. Everything that an earlier leader committed lies below. */
  readonly epochStartOffset: number;
  readonly #followers = new Map<BrokerId, Follower>();
  /** Replicas whose log folder is full or stalled, which may include the leader. */
  readonly #full = new Set<BrokerId>();
  #partition: PartitionState;
  /** It ends only with a new partition epoch, since until then the controller may yet accept it. */
  #proposal: IsrProposal | undefined;
  /** Proposed members. They count for the high watermark for as long as the proposal lasts. */
  #joining: readonly BrokerId[] = [];
  #rejectedAtMs = Number.NEGATIVE_INFINITY;

  constructor(partition: PartitionState, epochStartOffset: number, nowMs: number) {
    this.epochStartOffset = epochStartOffset;
    this.#partition = partition;
    this.update(partition, nowMs);
  }

  get partition(): PartitionState {
    return this.#partition;
  }

  get proposal(): IsrProposal | undefined {
    return this.#proposal;
  }

  get isUnderMinIsr(): boolean {
    return this.#partition.isr.length < this.#partition.minIsr;
  }

  get hasFullReplica(): boolean {
    return this.#full.size > 0;
  }

  /** Whether the ISR cannot change through the passing of time alone. */
  get isIdle(): boolean {
    if (this.#proposal !== undefined || this.#full.has(this.#partition.leader)) return false;
    for (const [id, { behindSinceMs, brokerEpoch }] of this.#followers) {
      const inIsr = this.#partition.isr.includes(id);
      if (inIsr ? behindSinceMs !== Number.POSITIVE_INFINITY : brokerEpoch !== -1) return false;
    }
    return true;
  }

  update(partition: PartitionState, nowMs: number): void {
    if (partition.partitionEpoch > this.#partition.partitionEpoch) {
      this.#proposal = undefined;
      this.#joining = [];
    }
    for (const id of this.#followers.keys()) if (!partition.replicas.includes(id)) this.#followers.delete(id);
    for (const id of partition.replicas) {
      if (id === partition.leader) continue;
      const follower = this.#followers.get(id) ?? unknownFollower(nowMs);
      // One that joins by reaching the watermark gets the whole lag allowance from then on.
      if (!this.#partition.isr.includes(id)) follower.behindSinceMs = Math.max(follower.behindSinceMs, nowMs);
      else if (!partition.isr.includes(id))
        follower.mustReportAgain = follower.behindSinceMs !== Number.POSITIVE_INFINITY;
      this.#followers.set(id, follower);
    }
    this.#partition = partition;
  }

  onAppend(endOffset: number, nowMs: number): void {
    for (const follower of this.#followers.values()) {
      if (follower.behindSinceMs !== Number.POSITIVE_INFINITY) continue;
      follower.behindSinceMs = nowMs;
      follower.targetOffset = endOffset;
      follower.targetAtMs = nowMs;
    }
  }

  /** The follower's log is known to continue the leader's, and holds everything below `endOffset`. */
  onFollowerProgress(
    from: IsrMember,
    endOffset: number,
    startOffset: number,
    leaderEnd: number,
    nowMs: number,
  ): void {
    const follower = this.#followers.get(from.brokerId);
    if (follower === undefined) return;
    follower.brokerEpoch = from.brokerEpoch;
    follower.endOffset = endOffset;
    follower.startOffset = startOffset;
    follower.mustReportAgain = false;
    if (endOffset >= leaderEnd) follower.behindSinceMs = Number.POSITIVE_INFINITY;
    else if (endOffset >= follower.targetOffset) {
      const isClose = follower.targetOffset >= 0 && nowMs - follower.targetAtMs < CATCH_UP_GRACE_MS;
      if (isClose && nowMs - follower.graceStartMs > GRACE_INTERVAL_MS) follower.graceStartMs = nowMs;
      follower.behindSinceMs = follower.targetAtMs;
      follower.targetOffset = leaderEnd;
      follower.targetAtMs = nowMs;
    }
  }

  setFull(id: BrokerId, isFull: boolean): void {
    if (isFull) this.#full.add(id);
    else if (this.#full.size > 0) this.#full.delete(id);
  }

  onFollowerDisconnected(id: BrokerId, nowMs: number): void {
    const follower = this.#followers.get(id);
    if (follower === undefined) return;
    follower.brokerEpoch = -1;
    follower.behindSinceMs = Math.min(follower.behindSinceMs, nowMs);
    follower.targetOffset = -1;
    follower.targetAtMs = follower.behindSinceMs;
    follower.graceStartMs = Number.NEGATIVE_INFINITY;
  }

  /** How far the high watermark may go, given how much of the leader's own log counts. */
  maxHighWatermark(ownEnd: number, nowMs: number): number {
    // The replicas that left the ISR stay electable only because the high watermark stops here.
    if (this.isUnderMinIsr) return -1;
    let limit = ownEnd;
    for (const [id, follower] of this.#followers) {
      const counts = this.#partition.isr.includes(id) || this.#joining.includes(id);
      const isInGrace = nowMs - follower.graceStartMs < CATCH_UP_GRACE_MS && !this.#full.has(id);
      if (counts || isInGrace) limit = Math.min(limit, follower.endOffset);
    }
    return limit;
  }

  lowWatermark(ownStart: number, isLive: (id: BrokerId) => boolean): number {
    let lowest = ownStart;
    for (const [id, follower] of this.#followers) {
      if (isLive(id) && !this.#partition.offline.includes(id))
        lowest = Math.min(lowest, follower.startOffset);
    }
    return lowest;
  }

  /** Proposes to remove the followers that lag and to add those that have caught up. True if it made a proposal. */
  maybeShrinkOrExpandIsr(
    highWatermark: number,
    liveEpoch: (id: BrokerId) => number | undefined,
    maxLagMs: number,
    nowMs: number,
  ): boolean {
    if (this.#proposal !== undefined) return false;
    const { isr, offline, leader } = this.#partition;
    const isPauseOver = nowMs - this.#rejectedAtMs >= REJOIN_PAUSE_MS;
    let joining: BrokerId[] | undefined;
    let leaving: BrokerId[] | undefined;
    for (const [id, follower] of this.#followers) {
      if (isr.includes(id)) {
        if (nowMs - follower.behindSinceMs > maxLagMs || this.#isExcludedAsFull(id))
          leaving = [...(leaving ?? []), id];
      } else if (isPauseOver && follower.brokerEpoch === liveEpoch(id) && !offline.includes(id)) {
        const hasCaughtUp = follower.endOffset >= Math.max(highWatermark, this.epochStartOffset);
        if (hasCaughtUp && !follower.mustReportAgain && !this.#isExcludedAsFull(id))
          joining = [...(joining ?? []), id];
      }
    }
    if (isPauseOver && this.#full.has(leader) && this.#hasEnoughSuccessors())
      leaving = [...(leaving ?? []), leader];
    if (joining === undefined && leaving === undefined) return false;
    this.#joining = joining ?? [];
    this.#propose([...isr.filter((id) => !leaving?.includes(id)), ...this.#joining]);
    return true;
  }

  /**
   * The controller rejected a new member or a successor. An earlier copy of the request may still be on its way, so the
   * proposal is not dropped but replaced by one that changes nothing but the partition epoch.
   */
  onProposalRejected(proposal: IsrProposal, nowMs: number): void {
    if (proposal !== this.#proposal) return;
    this.#rejectedAtMs = nowMs;
    this.#propose(this.#partition.isr);
  }

  /** A full follower belongs in the ISR only while it has every record and the others would be too few. */
  #isExcludedAsFull(id: BrokerId): boolean {
    if (!this.#full.has(id)) return false;
    const { isr, minIsr } = this.#partition;
    return !this.#hasEveryRecord(id) || isr.filter((member) => !this.#full.has(member)).length >= minIsr;
  }

  /** Waiting until they have every record keeps those that were written with acks=1. */
  #hasEnoughSuccessors(): boolean {
    const { isr, minIsr } = this.#partition;
    return isr.filter((id) => !this.#full.has(id) && this.#hasEveryRecord(id)).length >= minIsr;
  }

  #hasEveryRecord(id: BrokerId): boolean {
    return this.#followers.get(id)?.behindSinceMs === Number.POSITIVE_INFINITY;
  }

  #propose(members: readonly BrokerId[]): void {
    const isr = members.map((id) => ({
      brokerId: id,
      brokerEpoch: this.#followers.get(id)?.brokerEpoch ?? -1,
    }));
    this.#proposal = { partitionEpoch: this.#partition.partitionEpoch, isr };
  }
}

function unknownFollower(nowMs: number): Follower {
  return {
    brokerEpoch: -1,
    endOffset: -1,
    startOffset: -1,
    behindSinceMs: nowMs,
    targetOffset: -1,
    targetAtMs: nowMs,
    graceStartMs: Number.NEGATIVE_INFINITY,
    mustReportAgain: false,
  };
}
