import type { ClusterLink } from "@millrace/membership";
import {
  type BrokerId,
  type MetadataDelta,
  type PartitionState,
  restoreSourceOf,
  type Topic,
  type TopicId,
} from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { RemoteLogManager } from "@millrace/remote";
import { type Host, RACK_AWARE_REPLICA_SELECTOR, type Settings, Throttle } from "@millrace/runtime";
import type { Log, LogId, LogStore } from "@millrace/storage";
import { type ReplicationContext, replicaKey } from "./base/context.ts";
import { fatalUnlessStorageError } from "./base/durability.ts";
import { FollowerWatchers } from "./base/follower-watchers.ts";
import type { ReadableReplica } from "./base/readable-replica.ts";
import { controlledShutdown } from "./controlled-shutdown.ts";
import type { DynamicConfigs } from "./dynamic-configs.ts";
import { FaultReporter } from "./fault-reporter.ts";
import type { FollowerResources } from "./follower/partition-follower.ts";
import { ReplicaFetcher } from "./follower/replica-fetcher.ts";
import { registerGauges } from "./gauges.ts";
import { AlterIsrManager } from "./leader/alter-isr-manager.ts";
import { FollowerSessions } from "./leader/follower-sessions.ts";
import type { PartitionLeader } from "./leader/partition-leader.ts";
import { Replica, type ReplicaResources } from "./replica.ts";
import { RoleQueue } from "./role-queue.ts";
import { StorageAdmin } from "./storage-admin.ts";

export const NO_EPOCH = -1;

/** Every replica on this broker. It applies the controller's metadata to them, and finds them for requests. */
export class ReplicaManager implements ReplicaResources {
  readonly store: LogStore;
  readonly isrManager: AlterIsrManager;
  readonly followerSessions: FollowerSessions;
  readonly faultReporter: FaultReporter;
  readonly roleQueue: RoleQueue;
  readonly storageAdmin: StorageAdmin;
  /** Undefined on a broker with no object store. */
  remoteLogs: RemoteLogManager | undefined;

  readonly #context: ReplicationContext;
  readonly #configs: DynamicConfigs;
  readonly #byKey = new Map<string, Replica>();
  /** By topic name and then index, as clients ask. */
  readonly #byName = new Map<string, Map<number, Replica>>();
  readonly #fetchers = new Map<BrokerId, ReplicaFetcher>();
  readonly #warnedOfNoStore = new Set<TopicId>();
  readonly #throttle: Throttle;
  readonly #detach: () => void;
  #isFollowing = true;
  #hasSnapshot = false;

  /** It must see each delta before any listener that serves requests, so create it before those. */
  constructor(host: Host, link: ClusterLink, store: LogStore, configs: DynamicConfigs) {
    const { "broker.id": brokerId, "replica.selector.class": selector } = configs.settings;
    const followerWatchers = selector === RACK_AWARE_REPLICA_SELECTOR ? new FollowerWatchers() : undefined;
    if (selector && followerWatchers === undefined) {
      host.logger.warn(
        `replica.selector.class: ${selector} has no effect, so consumers read from leaders. The only selector is ${RACK_AWARE_REPLICA_SELECTOR}.`,
      );
    }
    const context = { host, link, brokerId, followerWatchers, settings: () => configs.settings };
    this.#context = context;
    this.store = store;
    this.#configs = configs;
    this.isrManager = new AlterIsrManager(context);
    this.followerSessions = new FollowerSessions(context, (key) => this.#byKey.get(key)?.leader);
    this.faultReporter = new FaultReporter(context);
    this.roleQueue = new RoleQueue(host);
    this.#throttle = new Throttle(
      context.host.clock,
      () => context.settings()["follower.replication.throttled.rate"],
    );
    const replicaOf = ({ topicId, partition }: LogId): Replica | undefined =>
      this.#byKey.get(replicaKey(topicId, partition));
    store.listen({
      onFolderFailed: (_path, ids) => {
        for (const id of ids) replicaOf(id)?.goOffline();
      },
      onFullChanged: () => this.#reconcileAll(),
      onStalledChanged: () => this.#reconcileAll(),
      onDamaged: (log) => replicaOf(log)?.reconcile(),
      onMoved: (log) => replicaOf(log)?.reconcile(),
      onStartOffsetMoved: (log) => {
        const replica = replicaOf(log);
        replica?.leader?.notifyOffsetsChanged();
        replica?.follower?.onStartOffsetMoved();
      },
    });
    this.storageAdmin = new StorageAdmin(host, link.image, this);
    registerGauges(host, () => this.all());
    this.#detach = link.onDelta((delta) => this.#applyDelta(delta));
  }

  /** With the dynamic broker configs that are in force now. */
  get settings(): Settings {
    return this.#configs.settings;
  }

  /** -1 until a controller has admitted this broker. */
  get brokerEpoch(): number {
    return this.#context.link.epoch;
  }

  /** A clean stop must not hide a crash that no controller has heard of. */
  get hasUnreportedCrash(): boolean {
    return !this.store.wasCleanShutdown && this.brokerEpoch === -1;
  }

  /** The partition as this broker leads it, or why it does not. A client may say which epoch it expects. */
  leader(topic: string, index: number, expectedEpoch = NO_EPOCH): PartitionLeader | ErrorCode {
    const { link, brokerId } = this.#context;
    if (restoreSourceOf(link.image, topic) !== undefined) return ErrorCode.REPLICA_NOT_AVAILABLE;
    const state = expectedEpoch === NO_EPOCH ? undefined : link.image.partition(topic, index);
    if (state !== undefined && state.leaderEpoch !== expectedEpoch && state.replicas.includes(brokerId))
      return expectedEpoch < state.leaderEpoch
        ? ErrorCode.FENCED_LEADER_EPOCH
        : ErrorCode.UNKNOWN_LEADER_EPOCH;
    const replica = this.get(topic, index);
    if (replica?.leader !== undefined) return replica.leader;
    if (replica !== undefined && replica.log === undefined && !replica.isBeingCreated)
      return ErrorCode.KAFKA_STORAGE_ERROR;
    const exists = link.image.partition(topic, index) !== undefined;
    return exists ? ErrorCode.NOT_LEADER_OR_FOLLOWER : ErrorCode.UNKNOWN_TOPIC_OR_PARTITION;
  }

  get servesAsFollower(): boolean {
    return this.#context.followerWatchers !== undefined;
  }

  /** The partition as this broker follows it, unless a consumer that read here could fall behind the leader unawares. */
  readableFollower(topic: string, { index, leader, isr }: PartitionState): ReadableReplica | undefined {
    const follower = this.get(topic, index)?.follower;
    const isInSync = isr.includes(this.#context.brokerId) && this.#fetchers.get(leader)?.isReceiving;
    return isInSync && follower?.isReadable ? follower : undefined;
  }

  /** The log of a replica in any role. */
  log(topic: string, index: number): Log | undefined {
    return this.get(topic, index)?.log;
  }

  get(topic: string, index: number): Replica | undefined {
    return this.#byName.get(topic)?.get(index);
  }

  all(): Iterable<Replica> {
    return this.#byKey.values();
  }

  /** Resolves once the replicas that the image shows have their logs, unless a disk has stalled. */
  async whenOpened(): Promise<void> {
    await this.roleQueue.whenDrained();
    await this.store.whenOpened();
  }

  followerResources(leader: BrokerId): FollowerResources | undefined {
    if (!this.#isFollowing) return undefined;
    const fetcher = this.#fetchers.get(leader) ?? new ReplicaFetcher(this.#context, leader);
    this.#fetchers.set(leader, fetcher);
    return { fetcher, throttle: this.#throttle };
  }

  useRemoteLogs(remoteLogs: RemoteLogManager): void {
    this.remoteLogs = remoteLogs;
    for (const { leader } of this.all()) if (leader !== undefined) remoteLogs.lead(leader);
  }

  warnIfStoreIsUnset({ topicId, topic }: LogId): void {
    if (this.settings["remote.storage.url"] !== undefined || this.#warnedOfNoStore.has(topicId)) return;
    this.#warnedOfNoStore.add(topicId);
    this.#context.host.logger.warn(
      `The topic ${topic} is tiered, but this broker has no remote.storage.url. In the partitions that it leads, nothing is uploaded, remote records cannot be read, and no replica deletes old segments. Give it the other brokers' remote.storage.url, and restart it.`,
    );
  }

  /** Moves leadership away and leaves the ISRs. It gives up, within a limit, if no controller answers. */
  async controlledShutdown(): Promise<void> {
    if (this.brokerEpoch === -1) return;
    if (this.#configs.settings["controlled.shutdown.enable"]) await controlledShutdown(this.#context);
    this.#isFollowing = false;
    this.#reconcileAll();
  }

  /** Closes the logs too. */
  async close(): Promise<void> {
    this.#detach();
    this.storageAdmin.close();
    for (const replica of this.all()) this.#stopReplica(replica);
    for (const fetcher of this.#fetchers.values()) fetcher.close();
    this.followerSessions.close();
    this.isrManager.close();
    this.faultReporter.close();
    await this.store.close({ markClean: !this.hasUnreportedCrash });
  }

  #reconcileAll(): void {
    for (const replica of this.all()) replica.reconcile();
  }

  #applyDelta(delta: MetadataDelta): void {
    const { image } = this.#context.link;
    if (delta.isSnapshot || delta.deletedTopicIds.length > 0) {
      for (const replica of this.all()) {
        if (image.topicById(replica.id.topicId)?.partitions[replica.id.partition] === undefined)
          this.#stopReplica(replica);
      }
    }
    for (const id of delta.deletedTopicIds) this.#warnedOfNoStore.delete(id);
    // Before the deletions, so that a deleted log takes its future folder with it.
    if (!this.#hasSnapshot) this.store.resumeMoves();
    this.#deleteRemovedLogs(delta);
    for (const topic of this.#configs.apply(image, delta)) this.#assign(topic, topic.partitions);
    for (const { id, partitions } of delta.isSnapshot ? [] : delta.topics) {
      const topic = image.topicById(id);
      if (topic !== undefined) this.#assign(topic, partitions);
    }
    if (!this.#hasSnapshot) this.store.forgetVanished();
    this.#hasSnapshot = true;
    for (const fetcher of this.#fetchers.values()) fetcher.onMembersChanged();
  }

  #assign(topic: Topic, partitions: readonly PartitionState[]): void {
    const config = this.#configs.topicConfig(topic);
    for (const partition of partitions) {
      // Building a key and finding it among all replicas costs several times as much.
      const named = this.get(topic.name, partition.index);
      const known =
        named?.id.topicId === topic.id ? named : this.#byKey.get(replicaKey(topic.id, partition.index));
      if (partition.replicas.includes(this.#context.brokerId)) {
        (known ?? this.#add(topic, partition)).assign(partition, config);
      } else if (known !== undefined) this.#stopReplica(known);
    }
  }

  #add(topic: Topic, partition: PartitionState): Replica {
    const id = { topicId: topic.id, topic: topic.name, partition: partition.index };
    const replica = new Replica(this.#context, this, id, partition, this.#configs.topicConfig(topic));
    this.#byKey.set(replica.key, replica);
    this.#byName.set(topic.name, (this.#byName.get(topic.name) ?? new Map()).set(partition.index, replica));
    // It may lie in the folder that could not be read at the start, and must not come to exist twice.
    const isMissing = this.store.get(id.topicId, id.partition) === undefined;
    if (!this.#hasSnapshot && this.store.hasOfflineFolder && isMissing) replica.goOffline();
    return replica;
  }

  /** Stops serving a replica. Its data stays. */
  #stopReplica(replica: Replica): void {
    const { topic, partition } = replica.id;
    this.#byKey.delete(replica.key);
    this.#byName.get(topic)?.delete(partition);
    if (this.#byName.get(topic)?.size === 0) this.#byName.delete(topic);
    replica.stop();
  }

  /** The only place where data is deleted: when the controller names the topic id, never because metadata is missing. */
  #deleteRemovedLogs({ removals, deletedTopicIds }: MetadataDelta): void {
    const { host, brokerId } = this.#context;
    const deleted = new Set(deletedTopicIds);
    const { store } = this;
    const held = deleted.size === 0 ? [] : [...store.list(), ...store.listSetAside(), ...store.listOpening()];
    const toDelete = [
      ...removals.filter((removal) => removal.brokerId === brokerId),
      ...held.filter(({ topicId }) => deleted.has(topicId)),
    ];
    for (const { topicId, partition } of toDelete) {
      const replica = this.#byKey.get(replicaKey(topicId, partition));
      if (replica !== undefined) this.#stopReplica(replica);
      this.store.remove(topicId, partition).catch((error: unknown) => fatalUnlessStorageError(host, error));
    }
  }
}
