import type { ClusterLink } from "@millrace/membership";
import { brokerLayers, internalPartitionFor, resolveTopicConfig } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { Host } from "@millrace/runtime";
import { OwnedPartition } from "./owned-partition.ts";
import { remoteLog } from "./partition-log.ts";
import type { CoordinatorShard, RecordFormat, ShardWriter } from "./shard.ts";

export interface OwnedTopicOptions<Entry, Shard> {
  readonly host: Host;
  readonly link: ClusterLink;
  readonly coordinatorId: number;
  readonly topic: string;
  readonly format: RecordFormat<Entry>;
  readonly emptyEntry: Entry;
  readonly commitTimeoutMs: number;
  createShard(writer: ShardWriter<Entry>): Shard;
}

/** Does a call's work on a shard. It replies once, at once or later. */
export type ShardOperation<Shard, Result> = (shard: Shard, reply: (result: Result) => void) => void;

/** The partitions of one internal topic that this coordinator owns. */
export class OwnedTopic<Entry, Shard extends CoordinatorShard<Entry>> {
  readonly #options: OwnedTopicOptions<Entry, Shard>;
  readonly #partitions = new Map<number, OwnedPartition<Entry, Shard>>();
  #maxBatchBytes: number | undefined;

  constructor(options: OwnedTopicOptions<Entry, Shard>) {
    this.#options = options;
  }

  get topic(): string {
    return this.#options.topic;
  }

  /** From 0 to 1. */
  get ownedShare(): number {
    return this.#partitions.size / (this.#options.link.image.topics.get(this.topic)?.partitions.length ?? 1);
  }

  ownedIndexes(): number[] {
    return [...this.#partitions.keys()];
  }

  /** Those that are loaded. What they hold may not be committed yet, so it must not reach a client. */
  loadedShards(): Shard[] {
    return [...this.#partitions.values()].flatMap(({ shard }) => shard ?? []);
  }

  loadingCount(): number {
    return this.#partitions.size - this.loadedShards().length;
  }

  /** -1 until the topic exists. */
  indexFor(key: string): number {
    const count = this.#options.link.image.topics.get(this.topic)?.partitions.length ?? 0;
    return count === 0 ? -1 : internalPartitionFor(key, count);
  }

  /** Loads, reloads and drops partitions to match the image. */
  syncWithImage(): void {
    const { link, topic, coordinatorId, commitTimeoutMs } = this.#options;
    this.#maxBatchBytes = undefined;
    for (const [index, partition] of this.#partitions) {
      if (link.image.partition(topic, index)?.coordinator === coordinatorId) continue;
      this.#partitions.delete(index);
      partition.close();
    }
    for (const { index, coordinator, leaderEpoch } of link.image.topics.get(topic)?.partitions ?? []) {
      if (coordinator !== coordinatorId) continue;
      const partition = this.#partitions.get(index) ?? this.#own(index);
      if (partition.ownerEpoch === leaderEpoch) continue;
      partition.loadAtEpoch(remoteLog(link, { topic, partition: index }, leaderEpoch, commitTimeoutMs));
    }
  }

  close(): void {
    for (const partition of this.#partitions.values()) partition.close();
    this.#partitions.clear();
  }

  /**
   * Resolves with the operation's result once all that it saw is committed. Otherwise, and if it could not
   * begin by the deadline, which is on the monotonic clock, resolves with a retriable code.
   */
  run<Result>(
    index: number,
    deadlineMs: number,
    operation: ShardOperation<Shard, Result>,
  ): Promise<Result | ErrorCode> {
    const partition = this.#partitions.get(index);
    if (partition === undefined) return Promise.resolve(ErrorCode.NOT_COORDINATOR);
    return new Promise((resolve) =>
      partition.submit({
        run: (shard, finish) => {
          const reply = (result: Result | ErrorCode): void => finish(() => resolve(result));
          if (this.#options.host.clock.monotonicMs() > deadlineMs) reply(ErrorCode.COORDINATOR_NOT_AVAILABLE);
          else operation(shard, reply);
        },
        refuse: resolve,
      }),
    );
  }

  /** Makes a change in every owned partition, ahead of any later call, however long a load takes. */
  applyToAllShards(change: (shard: Shard) => void): void {
    for (const partition of this.#partitions.values()) partition.applyUntilCommitted(change);
  }

  #own(index: number): OwnedPartition<Entry, Shard> {
    const name = `${this.topic}-${index}`;
    const partition = new OwnedPartition({
      ...this.#options,
      name,
      maxBatchBytes: () => this.#batchLimit(),
      isImageCurrent: () => this.#options.link.isCurrent,
    });
    this.#partitions.set(index, partition);
    return partition;
  }

  #batchLimit(): number {
    const { image } = this.#options.link;
    this.#maxBatchBytes ??= resolveTopicConfig(
      image.config("topics", this.topic),
      brokerLayers(image, -1, {}),
    ).maxMessageBytes;
    return this.#maxBatchBytes;
  }
}
