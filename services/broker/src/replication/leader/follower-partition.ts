import { isThrottledReplica } from "@millrace/metadata";
import type { Follow, IsrMember, Progress } from "@millrace/rpc";
import { replicaKey } from "../base/context.ts";
import type { FollowerListener, PartitionLeader, ReadReplica } from "./partition-leader.ts";

/** The broker at the other end of a session. */
export interface FollowerBroker extends IsrMember {
  readonly servesConsumers: boolean;
}

export interface SendScheduler {
  scheduleRecords(partition: FollowerPartition): void;
  scheduleOffsets(partition: FollowerPartition): void;
}

/** The leader's record of one partition in a follower's session. It is attached once this broker leads in its epoch. */
export class FollowerPartition implements FollowerListener {
  readonly follow: Follow;
  readonly key: string;
  leader: PartitionLeader | undefined;
  /** Everything below it has been sent. */
  nextOffset: number;
  isReading = false;
  /** The leader is reading what this follower needs to start afresh. */
  awaitsTail = false;

  readonly #follower: FollowerBroker;
  readonly #session: SendScheduler;
  #progress: Progress | undefined;
  #endOffsetAtAttach = Infinity;

  constructor(follow: Follow, follower: FollowerBroker, session: SendScheduler) {
    this.follow = follow;
    this.key = replicaKey(follow.topicId, follow.partition);
    this.nextOffset = follow.endOffset;
    this.#follower = follower;
    this.#session = session;
  }

  /** A throttled follower gets one chunk at a time, and has not yet acknowledged the last. */
  get awaitsPacedAck(): boolean {
    return this.#progress?.paced === true && this.#progress.endOffset < this.nextOffset;
  }

  /** The follower's disk is full. It gets no records, but still gets the offsets that let it delete old ones. */
  get isFull(): boolean {
    return this.#progress?.isFull === true;
  }

  /**
   * The next records were appended after it was attached, so their CRCs can be left to the follower. One that
   * finds a wrong CRC follows again. That batch is then older than the attachment, and the leader checks it too.
   */
  get isSendingNewRecords(): boolean {
    return this.nextOffset >= this.#endOffsetAtAttach;
  }

  get isPaced(): boolean {
    return this.#progress?.paced === true;
  }

  get isThrottledByLeader(): boolean {
    if (this.leader === undefined) return false;
    const { config, index, state } = this.leader;
    return (
      !state.partition.isr.includes(this.#follower.brokerId) &&
      isThrottledReplica(config.leaderReplicationThrottledReplicas, index, state.partition.leader)
    );
  }

  readReplicaFor(offset: number): ReadReplica | undefined {
    const { brokerId, servesConsumers } = this.#follower;
    const progress = this.#progress;
    if (!servesConsumers || progress === undefined || progress.isFull) return undefined;
    const { startOffset, localStartOffset, endOffset } = progress;
    return Math.max(startOffset, localStartOffset) <= offset && offset <= endOffset
      ? { brokerId, endOffset }
      : undefined;
  }

  attach(leader: PartitionLeader): void {
    this.leader = leader;
    this.#endOffsetAtAttach = leader.log.endOffset;
    leader.followers.add(this);
    this.onOffsetsChanged();
    if (this.#progress !== undefined) this.onProgress(this.#progress);
  }

  detach(): void {
    this.leader?.followers.delete(this);
    this.leader?.onFollowerDisconnected(this.#follower.brokerId);
    this.leader = undefined;
  }

  onProgress(progress: Progress): void {
    const hasStartMoved = progress.startOffset !== this.#progress?.startOffset;
    this.#progress = progress;
    if (this.leader === undefined) return;
    const endOffset = Math.min(progress.endOffset, this.nextOffset);
    this.leader.onFollowerProgress(this.#follower, progress, endOffset, hasStartMoved);
    if (this.leader !== undefined && this.nextOffset < this.leader.log.endOffset) this.onAppend();
  }

  onAppend(): void {
    this.#session.scheduleRecords(this);
  }

  onOffsetsChanged(): void {
    this.#session.scheduleOffsets(this);
    if (this.isFull && this.nextOffset < (this.leader?.log.localStartOffset ?? 0)) this.onAppend();
  }

  onLeaderResigned(): void {
    this.leader = undefined;
  }
}
