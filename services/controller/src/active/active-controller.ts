import { setMaxListeners } from "node:events";
import type { ClusterImage } from "@millrace/metadata";
import { randomUuid, type ScramCredentialUpsertion } from "@millrace/protocol";
import type { Transport } from "@millrace/rpc";
import { every, type Host, type Settings } from "@millrace/runtime";
import {
  CLUSTER_ID_PATH,
  drawEpochNonce,
  encodeClusterId,
  encodeEpochEntry,
  epochEntryName,
  epochEntryPath,
  firstSequenceOf,
  type Session,
} from "@millrace/zookeeper";
import { advanceFeatures } from "../members/features.ts";
import { observeRegistrations, reconcileCluster, removeUnusedRecords } from "../members/lifecycle.ts";
import { type DeltaBody, deltaOf, snapshotOf } from "../publishing/deltas.ts";
import { MetadataPublisher } from "../publishing/metadata-publisher.ts";
import type { Changes } from "../state/changes.ts";
import { clusterSetting } from "../state/cluster-settings.ts";
import { saveFeatures } from "../storage/features.ts";
import { FencedWriter } from "../storage/fenced-writer.ts";
import { type LoadedCluster, loadCluster } from "../storage/load.ts";
import { type EpochInfo, opsFor } from "../storage/save.ts";
import { restorePreferredLeaders } from "../topics/preferred-leaders.ts";
import { ChangeQueue } from "./change-queue.ts";
import { createFirstAdmin } from "./first-admin.ts";
import { HeartbeatMonitor } from "./heartbeat-monitor.ts";
import { watchHeldFeatures } from "./held-features.ts";
import { MemberStreams } from "./member-streams.ts";
import { RegistrationWatch } from "./registration-watch.ts";
import { removeExpiredTokensRegularly } from "./token-expiry.ts";
import { UncleanRecoveryManager } from "./unclean-recovery-manager.ts";

const MAX_NAMED_PARTITIONS = 10;

export interface ActiveControllerOptions {
  readonly host: Host;
  readonly settings: Settings;
  readonly transport: Transport;
  readonly firstAdmin: ScramCredentialUpsertion[];
  readonly applyLogLevel: (image: ClusterImage) => void;
}

/** What a controller holds once it has won the election. */
export interface Leadership {
  readonly session: Session;
  readonly epoch: number;
  /** The version of /controller_epoch, which every write checks. */
  readonly epochVersion: number;
  /** Aborts when this controller must stop being the active one. */
  readonly signal: AbortSignal;
  /** Gives up the leadership, because a read or a write failed. */
  resign(error: unknown): void;
}

/** The active controller for one controller epoch. Each election builds a new one from ZooKeeper. */
export class ActiveController {
  readonly queue: ChangeQueue;
  readonly publisher: MetadataPublisher;
  readonly streams: MemberStreams;
  readonly heartbeats: HeartbeatMonitor;
  readonly recovery: UncleanRecoveryManager;

  readonly #options: ActiveControllerOptions;
  readonly #leadership: Leadership;
  readonly #loaded: LoadedCluster;
  readonly #writer: FencedWriter;
  readonly #epochInfo: EpochInfo;
  readonly #clusterId: string;
  readonly #registrations: RegistrationWatch;
  /** The delta of the batch that is being stored. */
  #delta: DeltaBody | undefined;

  /** Resolves once the stored cluster is loaded and reconciled with the current registrations. */
  static async begin(options: ActiveControllerOptions, leadership: Leadership): Promise<ActiveController> {
    const loaded = await loadCluster(leadership.session, options.settings);
    leadership.signal.throwIfAborted();
    const controller = new ActiveController(options, leadership, loaded);
    await controller.#takeOver();
    return controller;
  }

  private constructor(options: ActiveControllerOptions, leadership: Leadership, loaded: LoadedCluster) {
    const { host, settings, transport } = options;
    const { session, signal } = leadership;
    this.#options = options;
    this.#leadership = leadership;
    this.#loaded = loaded;
    this.#writer = new FencedWriter(session, leadership.epochVersion);
    this.#epochInfo = { controllerId: settings["broker.id"], controllerEpoch: leadership.epoch };

    const clusterId = loaded.clusterId ?? randomUuid(host.random);
    this.#clusterId = clusterId;
    if (loaded.clusterId === undefined) loaded.plan.put(CLUSTER_ID_PATH, encodeClusterId(clusterId));
    const firstSequence = firstSequenceOf(drawEpochNonce(host.random));
    const publisher = new MetadataPublisher(host.clock, { ...this.#epochInfo, clusterId, firstSequence });
    loaded.plan.put(epochEntryPath(epochEntryName(publisher.position)), encodeEpochEntry(publisher.position));
    const queue = new ChangeQueue(host, loaded.state, {
      store: (changes, mustVerify) => this.#store(changes, mustVerify),
      publish: (changes) => this.#publish(changes),
      fail: leadership.resign,
    });
    // Every disconnected member has timers that listen to this signal.
    setMaxListeners(0, signal);
    signal.addEventListener("abort", () => queue.close());
    this.#registrations = new RegistrationWatch(session, host.logger, {
      onRead: (members) =>
        queue.post((state) => observeRegistrations(state, members) && reconcileCluster(state, host.random)),
      onError: leadership.resign,
    });
    const refreshRegistrations = this.#registrations.refresh;
    const graceMs = session.timeoutMs;
    const shared = { host, transport, queue, signal };
    const heartbeats = new HeartbeatMonitor(shared);
    this.heartbeats = heartbeats;
    this.streams = new MemberStreams({ ...shared, publisher, heartbeats, graceMs, refreshRegistrations });
    this.recovery = new UncleanRecoveryManager(shared);
    this.queue = queue;
    this.publisher = publisher;
  }

  async #takeOver(): Promise<void> {
    const { host, firstAdmin } = this.#options;
    const { signal } = this.#leadership;
    await this.#writer.begin();
    await this.#registrations.refresh();
    await this.queue.submit(
      (state) => {
        createFirstAdmin(state, firstAdmin);
        reconcileCluster(state, host.random);
      },
      (_, state) => {
        this.publisher.image.apply(this.publisher.withPosition(snapshotOf(state)));
        this.#options.applyLogLevel(this.publisher.image);
        this.streams.awaitHellos(state.members.all());
      },
    );
    signal.throwIfAborted();
    this.#checkBalanceRegularly();
    this.#advanceFeaturesRegularly();
    removeExpiredTokensRegularly(host.clock, this.#loaded.state, this.queue, signal);
  }

  /** The interval is read every second, since a broker that joins later may set it. */
  #checkBalanceRegularly(): void {
    let seconds = 0;
    const tick = (): void => {
      if (++seconds < clusterSetting(this.#loaded.state, "leader.imbalance.check.interval.seconds")) return;
      seconds = 0;
      this.queue.post((state) => {
        restorePreferredLeaders(state);
        removeUnusedRecords(state);
      });
    };
    const timer = every(this.#options.host.clock, () => 1000, tick);
    this.#leadership.signal.addEventListener("abort", () => timer.cancel());
  }

  #advanceFeaturesRegularly(): void {
    const { clock } = this.#options.host;
    const { features } = this.#loaded.state;
    if (features.held.length > 0)
      watchHeldFeatures(this.#leadership.session, this.queue, this.#leadership.resign);
    const tick = (): void => {
      if (!features.isComplete) this.queue.post((state) => advanceFeatures(state, clock.monotonicMs()));
      else if (features.held.length === 0) timer.cancel();
    };
    const timer = every(clock, () => 1000, tick);
    this.#leadership.signal.addEventListener("abort", () => timer.cancel());
  }

  async #store(changes: Changes, mustVerify: boolean): Promise<void> {
    const { clock, metrics } = this.#options.host;
    const { plan, state } = this.#loaded;
    const startMs = clock.monotonicMs();
    if (changes.hasFinalizedFeatures) saveFeatures(plan, state, this.#clusterId);
    for (const step of opsFor(plan, state, changes, this.#epochInfo)) await this.#writer.write(step);
    this.#delta = deltaOf(state, changes);
    if (this.#delta !== undefined) {
      // Stored before anyone hears of it, so a member that is ahead shows that the store is stale.
      const position = this.publisher.nextPosition;
      plan.put(epochEntryPath(epochEntryName(position)), encodeEpochEntry(position));
    }
    const ops = plan.takeOps();
    if (ops.length === 0) return mustVerify ? this.#writer.verify() : undefined;
    await this.#writer.write(ops);
    metrics.histogram("millrace_controller_write_seconds").observe((clock.monotonicMs() - startMs) / 1000);
  }

  #publish(changes: Changes): void {
    const { logger, metrics } = this.#options.host;
    if (this.#delta !== undefined) this.publisher.publish(this.#delta);
    if (changes.configs.size > 0) this.#options.applyLogLevel(this.publisher.image);
    if (changes.needsUncleanRecovery) this.recovery.wake();
    for (const { level, message } of changes.logMessages) logger[level](message);
    const count = changes.uncleanElections.length;
    if (count === 0) return;
    metrics.counter("millrace_controller_unclean_elections_total").add(count);
    const partitions = changes.uncleanElections.slice(0, MAX_NAMED_PARTITIONS);
    logger.warn(
      { count, partitions },
      "No replica was known to hold every committed record, so the best one left now leads.",
    );
  }
}
