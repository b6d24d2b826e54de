import { isThrottledReplica } from "@millrace/metadata";
import type { Follow, IsrMember, Progress } from "@millrace/rpc";
import { replicaKey } from "./context.ts";
import type { Outlet, PartitionLeader } from "./partition-leader.ts";

export interface SlotEvents {
  hasRecords(slot: FeedSlot): void;
  hasOffsets(slot: FeedSlot): void;
}

/** One partition on one follower's stream. It waits, unattached, until this broker leads in its epoch. */
export class FeedSlot implements Outlet {
  readonly follow: Follow;
  readonly key: string;
  leader: PartitionLeader | undefined;
  /** Everything below it has been sent. */
  nextOffset: number;
  isReading = false;

  readonly #follower: IsrMember;
  readonly #events: SlotEvents;
  #progress: Progress | undefined;

  constructor(follow: Follow, follower: IsrMember, events: SlotEvents) {
    this.follow = follow;
    this.key = replicaKey(follow.topicId, follow.partition);
    this.nextOffset = follow.endOffset;
    this.#follower = follower;
    this.#events = events;
  }

  /** A throttled follower has yet to ask for more. */
  get isHeldByFollower(): boolean {
    return this.#progress?.paced === true && this.#progress.endOffset < this.nextOffset;
  }

  /** The follower has no room. It gets offsets, by which it can delete, and no records. */
  get isFull(): boolean {
    return this.#progress?.isFull === true;
  }

  get isPaced(): boolean {
    return this.#progress?.paced === true;
  }

  get isThrottledHere(): boolean {
    if (this.leader === undefined) return false;
    const { config, index, state } = this.leader;
    return (
      !state.partition.isr.includes(this.#follower.brokerId) &&
      isThrottledReplica(config.leaderReplicationThrottledReplicas, index, state.partition.leader)
    );
  }

  attach(leader: PartitionLeader): void {
    this.leader = leader;
    leader.outlets.add(this);
    this.onOffsets();
    if (this.#progress !== undefined) this.report(this.#progress);
  }

  detach(): void {
    this.leader?.outlets.delete(this);
    this.leader?.disconnected(this.#follower.brokerId);
    this.leader = undefined;
  }

  report(progress: Progress): void {
    const hasStartMoved = progress.startOffset !== this.#progress?.startOffset;
    this.#progress = progress;
    if (this.leader === undefined) return;
    const endOffset = Math.min(progress.endOffset, this.nextOffset);
    this.leader.reported(this.#follower, progress, endOffset, hasStartMoved);
    if (this.leader !== undefined && this.nextOffset < this.leader.log.endOffset) this.onRecords();
  }

  onRecords(): void {
    this.#events.hasRecords(this);
  }

  onOffsets(): void {
    this.#events.hasOffsets(this);
    if (this.isFull && this.nextOffset < (this.leader?.log.startOffset ?? 0)) this.onRecords();
  }

  onEnd(): void {
    this.leader = undefined;
  }
}
