import type { FetchPartition, FetchRequest } from "@millrace/protocol";
import type { ReadableReplica } from "../replication/base/readable-replica.ts";

/** One partition that a client fetches. */
export interface CachedPartition {
  /** The topic's id from Fetch v13 on, and its name before. */
  readonly topicKey: string;
  request: FetchPartition;
  /** What the client was last told, or -1. */
  highWatermark: number;
  lastStableOffset: number;
  logStartOffset: number;
  watched: ReadableReplica | undefined;
  unwatch: (() => void) | undefined;
  /** The read from the object store that it last waited for. */
  loading?: Promise<void>;
}

/**
 * The partitions of one fetch, or of one session. Each is dirty or watched, and a watched one becomes
 * dirty when it changes. A request checks only the dirty ones, so idle partitions cost nothing.
 */
export class FetchSet {
  readonly usesTopicIds: boolean;
  /** Those that were served last come last, so that a reply at its size limit starves no partition. */
  readonly dirty = new Set<CachedPartition>();
  /** In the order in which they were asked for. */
  readonly all = new Set<CachedPartition>();
  /** The memory that it holds, counted in partitions with a name of ordinary length. */
  weight = 0;
  readonly #byTopic = new Map<string, Map<number, CachedPartition>>();
  readonly #listeners = new Set<() => void>();
  #isClosed = false;

  constructor(usesTopicIds: boolean) {
    this.usesTopicIds = usesTopicIds;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  update({ topics, forgottenTopicsData }: Pick<FetchRequest, "topics" | "forgottenTopicsData">): void {
    for (const { topic, topicId, partitions } of topics) {
      for (const request of partitions) this.#put(this.usesTopicIds ? topicId : topic, request);
    }
    for (const { topic, topicId, partitions } of forgottenTopicsData) {
      for (const index of partitions) this.#forget(this.usesTopicIds ? topicId : topic, index);
    }
  }

  /** Marks the partition dirty, and wakes the delayed fetch, whenever its replica's offsets change. */
  watch(partition: CachedPartition, replica: ReadableReplica): void {
    if (partition.watched === replica || this.#isClosed) return;
    partition.unwatch?.();
    partition.watched = replica;
    partition.unwatch = replica.watch(() => {
      this.dirty.add(partition);
      for (const listener of this.#listeners) listener();
    });
  }

  /** Wakes the delayed fetch once the object store has answered for a dirty partition. */
  wakeAfter(partition: CachedPartition, loading: Promise<void>): void {
    if (partition.loading === loading) return;
    partition.loading = loading;
    void loading.then(() => {
      for (const listener of this.#listeners) listener();
    });
  }

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  moveToBack(partition: CachedPartition): void {
    if (this.dirty.delete(partition)) this.dirty.add(partition);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const partition of this.all) partition.unwatch?.();
    for (const listener of this.#listeners) listener();
  }

  #put(topicKey: string, request: FetchPartition): void {
    let partitions = this.#byTopic.get(topicKey);
    if (partitions === undefined) {
      partitions = new Map();
      this.#byTopic.set(topicKey, partitions);
    }
    let partition = partitions.get(request.partition);
    if (partition === undefined) {
      partition = {
        topicKey,
        request,
        highWatermark: -1,
        lastStableOffset: -1,
        logStartOffset: -1,
        watched: undefined,
        unwatch: undefined,
      };
      partitions.set(request.partition, partition);
      this.all.add(partition);
      this.weight += weightOf(partition);
    }
    partition.request = request;
    this.dirty.add(partition);
  }

  #forget(topicKey: string, index: number): void {
    const partitions = this.#byTopic.get(topicKey);
    const partition = partitions?.get(index);
    if (partitions === undefined || partition === undefined) return;
    partitions.delete(index);
    if (partitions.size === 0) this.#byTopic.delete(topicKey);
    partition.unwatch?.();
    this.all.delete(partition);
    this.dirty.delete(partition);
    this.weight -= weightOf(partition);
  }
}

function weightOf({ topicKey }: CachedPartition): number {
  return 1 + (topicKey.length >> 8);
}
