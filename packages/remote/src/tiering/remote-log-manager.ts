import { setMaxListeners } from "node:events";
import type { TopicConfig } from "@millrace/metadata";
import { every, Semaphore, type Timer } from "@millrace/runtime";
import { BackupHorizon } from "./backup-horizon.ts";
import { LAYOUT_SIZES, type RemoteLogOptions, type TieredLeader } from "./context.ts";
import { removeDeletedTopics } from "./deleted-topics.ts";
import { FaultLog } from "./faults.ts";
import { ReadResources } from "./read-resources.ts";
import { type PartitionResources, RemotePartition } from "./remote-partition.ts";
import { Uploader } from "./uploader.ts";

const PARTITIONS_AT_ONCE = 16;
const ROUNDS_PER_TOPIC_CHECK = 10;

interface Led {
  readonly partition: RemotePartition;
  config: TopicConfig;
  /** A round is queued or under way. */
  isBusy: boolean;
  /** Another is wanted after it. */
  isDue: boolean;
}

export interface TieringStatus {
  /** Whether the manifest has been read, so that the log's `startOffset` and `tieredOffset` agree with it. */
  readonly isLoaded: boolean;
  /** Of closed segments that are due for upload and not recorded yet. */
  readonly pendingBytes: number;
}

/** Runs the uploads, retention and remote reads of the tiered partitions that a broker leads. */
export class RemoteLogManager {
  readonly #resources: PartitionResources;
  readonly #stopper = new AbortController();
  readonly #led = new Map<TieredLeader, Led>();
  readonly #rounds = new Semaphore(PARTITIONS_AT_ONCE);
  readonly #timer: Timer;
  readonly #gauges: (() => void)[];
  #roundsToTopicCheck = 0;
  #isRemovingTopics = false;

  constructor(options: RemoteLogOptions) {
    const { host, settings, sizes = LAYOUT_SIZES } = options;
    const { signal } = this.#stopper;
    setMaxListeners(0, signal);
    const faults = new FaultLog(host);
    const reads = new ReadResources(options, faults, signal);
    const uploader = new Uploader(options, sizes);
    const backups = new BackupHorizon(options, signal);
    this.#resources = { options, sizes, faults, reads, uploader, backups, signal };
    this.#timer = every(
      host.clock,
      () => settings()["remote.log.manager.task.interval.ms"],
      () => this.#tick(),
    );
    // Prometheus sees a first increase only if it has seen the zero before it.
    for (const operation of ["copy", "fetch", "delete"])
      host.metrics.counter("millrace_remote_errors_total", operation);
    this.#gauges = [
      host.metrics.gauge("millrace_remote_cache_bytes", (report) => report(reads.sizeBytes)),
      host.metrics.gauge("millrace_remote_log_size_bytes", (report) => {
        for (const { log } of this.#led.keys()) report(log.remoteSizeBytes, log.topic);
      }),
      host.metrics.gauge("millrace_remote_copy_lag_bytes", (report) => {
        for (const [{ log }, { partition }] of this.#led) report(partition.pendingBytes, log.topic);
      }),
    ];
  }

  /** Call it when the broker begins to lead a partition, and again whenever its config may have changed. */
  lead(leader: TieredLeader): void {
    const { log, config } = leader;
    let led = this.#led.get(leader);
    if (this.#stopper.signal.aborted || led?.config === config) return;
    if (led === undefined) {
      const mayHaveRemote = log.startOffset < log.localStartOffset || config.remoteLogDeleteOnDisable;
      if (!config.remoteStorageEnable && !mayHaveRemote) return;
      led = { partition: new RemotePartition(leader, this.#resources), config, isBusy: false, isDue: false };
      this.#led.set(leader, led);
    }
    led.config = config;
    led.isDue = true;
    // Turning tiering off has moved the log's start.
    if (!config.remoteStorageEnable) leader.notifyOffsetsChanged();
    this.#run(led);
  }

  release(leader: TieredLeader): void {
    this.#led.get(leader)?.partition.close();
    this.#led.delete(leader);
  }

  /** Undefined for a partition that is not tiered. */
  statusOf(leader: TieredLeader): TieringStatus | undefined {
    const partition = this.#led.get(leader)?.partition;
    return partition && { isLoaded: partition.readable !== undefined, pendingBytes: partition.pendingBytes };
  }

  /** Begins the partition's next round now, unless one is under way. */
  runNow(leader: TieredLeader): void {
    const led = this.#led.get(leader);
    if (led !== undefined) this.#run(led);
  }

  onTopicsDeleted(): void {
    this.#roundsToTopicCheck = 0;
  }

  close(): void {
    this.#stopper.abort();
    this.#timer.cancel();
    for (const leader of this.#led.keys()) this.release(leader);
    for (const stop of this.#gauges) stop();
  }

  #tick(): void {
    const { reads, uploader } = this.#resources;
    reads.releaseIdleMemory();
    uploader.releaseIdleMemory();
    for (const led of this.#led.values()) this.#run(led);
    if (this.#roundsToTopicCheck-- <= 0 && !this.#isRemovingTopics) void this.#removeDeletedTopics();
  }

  /** A partition with more to upload goes to the back of the queue. */
  #run(led: Led): void {
    if (led.isBusy || !this.#led.has(led.partition.leader)) return;
    led.isBusy = true;
    const round = (): Promise<boolean> => {
      led.isDue = false;
      return led.partition.runRound();
    };
    this.#rounds.run(round).then((hasMore) => {
      led.isBusy = false;
      if (hasMore || led.isDue) this.#run(led);
    }, this.#resources.options.host.fatal);
  }

  async #removeDeletedTopics(): Promise<void> {
    const { options, faults, backups, signal } = this.#resources;
    this.#roundsToTopicCheck = ROUNDS_PER_TOPIC_CHECK;
    if (!options.cluster.removesDeletedTopics()) return;
    this.#isRemovingTopics = true;
    try {
      await removeDeletedTopics(options, backups, signal);
    } catch (error) {
      if (!signal.aborted) faults.report("delete", undefined, error);
    }
    this.#isRemovingTopics = false;
  }
}
