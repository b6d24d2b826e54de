import type { FetchPartition, FetchRequest } from "@millrace/protocol";
import type { Leader } from "../replication/index.ts";

/** One partition that a client fetches. */
export interface Target {
  /** The topic's id from Fetch v13 on, and its name before. */
  readonly topicKey: string;
  wanted: FetchPartition;
  /** What the client was last told, or -1. */
  highWatermark: number;
  lastStableOffset: number;
  logStartOffset: number;
  watched: Leader | undefined;
  unwatch: (() => void) | undefined;
}

/**
 * The partitions of one fetch, or of one session. Every target is due or watched, and a watched one
 * becomes due when it changes. So a request looks only at those that are due, and quiet ones cost nothing.
 */
export class FetchSet {
  readonly usesTopicIds: boolean;
  /** Those that were served last come last, so that each gets its turn at a full reply. */
  readonly due = new Set<Target>();
  /** In the order in which they were asked for. */
  readonly all = new Set<Target>();
  /** The memory that it holds, counted in targets with a name of ordinary length. */
  weight = 0;
  readonly #byTopic = new Map<string, Map<number, Target>>();
  readonly #wakers = new Set<() => void>();
  #isClosed = false;

  constructor(usesTopicIds: boolean) {
    this.usesTopicIds = usesTopicIds;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  update({ topics, forgottenTopicsData }: Pick<FetchRequest, "topics" | "forgottenTopicsData">): void {
    for (const { topic, topicId, partitions } of topics) {
      for (const wanted of partitions) this.#put(this.usesTopicIds ? topicId : topic, wanted);
    }
    for (const { topic, topicId, partitions } of forgottenTopicsData) {
      for (const index of partitions) this.#forget(this.usesTopicIds ? topicId : topic, index);
    }
  }

  /** Makes the target due, and wakes the request that waits, whenever its leader has news. */
  watch(target: Target, leader: Leader): void {
    if (target.watched === leader || this.#isClosed) return;
    target.unwatch?.();
    target.watched = leader;
    target.unwatch = leader.watch(() => {
      this.due.add(target);
      for (const wake of this.#wakers) wake();
    });
  }

  onNews(wake: () => void): () => void {
    this.#wakers.add(wake);
    return () => void this.#wakers.delete(wake);
  }

  moveToBack(target: Target): void {
    if (this.due.delete(target)) this.due.add(target);
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    for (const target of this.all) target.unwatch?.();
    for (const wake of this.#wakers) wake();
  }

  #put(topicKey: string, wanted: FetchPartition): void {
    let targets = this.#byTopic.get(topicKey);
    if (targets === undefined) {
      targets = new Map();
      this.#byTopic.set(topicKey, targets);
    }
    let target = targets.get(wanted.partition);
    if (target === undefined) {
      target = {
        topicKey,
        wanted,
        highWatermark: -1,
        lastStableOffset: -1,
        logStartOffset: -1,
        watched: undefined,
        unwatch: undefined,
      };
      targets.set(wanted.partition, target);
      this.all.add(target);
      this.weight += weightOf(target);
    }
    target.wanted = wanted;
    this.due.add(target);
  }

  #forget(topicKey: string, index: number): void {
    const targets = this.#byTopic.get(topicKey);
    const target = targets?.get(index);
    if (targets === undefined || target === undefined) return;
    targets.delete(index);
    if (targets.size === 0) this.#byTopic.delete(topicKey);
    target.unwatch?.();
    this.all.delete(target);
    this.due.delete(target);
    this.weight -= weightOf(target);
  }
}

function weightOf({ topicKey }: Target): number {
  return 1 + (topicKey.length >> 8);
}
