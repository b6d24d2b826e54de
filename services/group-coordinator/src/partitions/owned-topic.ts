import type { ClusterLink } from "@millrace/membership";
import { brokerLayers, internalPartitionFor, resolveTopicConfig } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { Host } from "@millrace/runtime";
import { OwnedPartition } from "./owned-partition.ts";
import { remoteLog } from "./partition-log.ts";
import type { Journal, RecordFormat, StateMachine } from "./state-machine.ts";

export interface OwnedTopicOptions<Entry, Machine> {
  readonly host: Host;
  readonly link: ClusterLink;
  readonly coordinatorId: number;
  readonly topic: string;
  readonly format: RecordFormat<Entry>;
  readonly emptyEntry: Entry;
  readonly commitTimeoutMs: number;
  createMachine(journal: Journal<Entry>): Machine;
}

/** Does a call's work on a state machine. It replies once, at once or later. */
export type Operation<Machine, Result> = (machine: Machine, reply: (result: Result) => void) => void;

/** The partitions of one internal topic that this coordinator owns. */
export class OwnedTopic<Entry, Machine extends StateMachine<Entry>> {
  readonly #options: OwnedTopicOptions<Entry, Machine>;
  readonly #partitions = new Map<number, OwnedPartition<Entry, Machine>>();
  #maxBatchBytes: number | undefined;

  constructor(options: OwnedTopicOptions<Entry, Machine>) {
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
  machines(): Machine[] {
    return [...this.#partitions.values()].flatMap(({ machine }) => machine ?? []);
  }

  loadingCount(): number {
    return this.#partitions.size - this.machines().length;
  }

  /** -1 until the topic exists. */
  indexFor(key: string): number {
    const count = this.#options.link.image.topics.get(this.topic)?.partitions.length ?? 0;
    return count === 0 ? -1 : internalPartitionFor(key, count);
  }

  /** Loads, reloads and drops partitions to match the image. */
  followImage(): void {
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
      partition.takeEpoch(remoteLog(link, { topic, partition: index }, leaderEpoch, commitTimeoutMs));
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
    operation: Operation<Machine, Result>,
  ): Promise<Result | ErrorCode> {
    const partition = this.#partitions.get(index);
    if (partition === undefined) return Promise.resolve(ErrorCode.NOT_COORDINATOR);
    return new Promise((resolve) =>
      partition.submit({
        run: (machine, finish) => {
          const reply = (result: Result | ErrorCode): void => finish(() => resolve(result));
          if (this.#options.host.clock.monotonicMs() > deadlineMs) reply(ErrorCode.COORDINATOR_NOT_AVAILABLE);
          else operation(machine, reply);
        },
        refuse: resolve,
      }),
    );
  }

  /** Makes a change in every owned partition, ahead of any later call, however long a load takes. */
  ensureEverywhere(change: (machine: Machine) => void): void {
    for (const partition of this.#partitions.values()) partition.ensure(change);
  }

  #own(index: number): OwnedPartition<Entry, Machine> {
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
