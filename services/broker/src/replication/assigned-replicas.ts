import type { BrokerId, MetadataDelta, PartitionState, Topic } from "@millrace/metadata";
import type { LogId, LogStore } from "@millrace/storage";
import { type ReplicationContext, replicaKey } from "./context.ts";
import { unlessStorageFault } from "./durability.ts";
import { FaultReports } from "./fault-reports.ts";
import { Feeds } from "./feeds.ts";
import { Fetcher } from "./fetcher.ts";
import { IsrChanges } from "./isr-changes.ts";
import type { LiveConfigs } from "./live-configs.ts";
import type { FollowerSources } from "./partition-follower.ts";
import { Replica, type ReplicaServices } from "./replica.ts";
import { Throttle } from "./throttle.ts";

/** Keeps this broker's replicas in step with the metadata stream. */
export class AssignedReplicas implements ReplicaServices {
  readonly store: LogStore;
  readonly steward: IsrChanges;
  readonly feeds: Feeds;
  readonly faults: FaultReports;

  readonly #context: ReplicationContext;
  readonly #configs: LiveConfigs;
  readonly #byKey = new Map<string, Replica>();
  /** By topic name and then index, as clients ask. */
  readonly #byName = new Map<string, Map<number, Replica>>();
  readonly #fetchers = new Map<BrokerId, Fetcher>();
  readonly #throttle: Throttle;
  #isFollowing = true;
  #hasSnapshot = false;

  constructor(context: ReplicationContext, store: LogStore, configs: LiveConfigs) {
    this.#context = context;
    this.store = store;
    this.#configs = configs;
    this.steward = new IsrChanges(context);
    this.feeds = new Feeds(context, (key) => this.#byKey.get(key)?.leader);
    this.faults = new FaultReports(context);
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
      onFullChanged: () => {
        for (const replica of this.all()) replica.reconcile();
      },
      onDamaged: (log) => replicaOf(log)?.reconcile(),
      onStartOffsetMoved: (log) => replicaOf(log)?.leader?.offsetsMoved(),
    });
  }

  get(topic: string, index: number): Replica | undefined {
    return this.#byName.get(topic)?.get(index);
  }

  all(): Iterable<Replica> {
    return this.#byKey.values();
  }

  sourcesFor(leader: BrokerId): FollowerSources | undefined {
    if (!this.#isFollowing) return undefined;
    const fetcher = this.#fetchers.get(leader) ?? new Fetcher(this.#context, leader);
    this.#fetchers.set(leader, fetcher);
    return { fetcher, throttle: this.#throttle };
  }

  apply(delta: MetadataDelta): void {
    const { image } = this.#context.link;
    if (delta.isSnapshot || delta.deletedTopicIds.length > 0) {
      for (const replica of this.all()) {
        if (image.topicById(replica.id.topicId)?.partitions[replica.id.partition] === undefined)
          this.#drop(replica);
      }
    }
    this.#obeyRemovals(delta);
    for (const topic of this.#configs.apply(image, delta)) this.#assign(topic, topic.partitions);
    for (const { id, partitions } of delta.isSnapshot ? [] : delta.topics) {
      const topic = image.topicById(id);
      if (topic !== undefined) this.#assign(topic, partitions);
    }
    if (!this.#hasSnapshot) this.store.forgetVanished();
    this.#hasSnapshot = true;
    for (const fetcher of this.#fetchers.values()) fetcher.onMembersChanged();
  }

  stopFollowing(): void {
    this.#isFollowing = false;
    for (const replica of this.all()) replica.reconcile();
  }

  close(): void {
    for (const replica of this.all()) replica.stop();
    for (const fetcher of this.#fetchers.values()) fetcher.close();
    this.feeds.close();
    this.steward.close();
    this.faults.close();
  }

  #assign(topic: Topic, partitions: readonly PartitionState[]): void {
    for (const partition of partitions) {
      const known = this.#byKey.get(replicaKey(topic.id, partition.index));
      if (partition.replicas.includes(this.#context.brokerId)) {
        (known ?? this.#add(topic, partition)).assign(partition, this.#configs.of(topic));
      } else if (known !== undefined) this.#drop(known);
    }
  }

  #add(topic: Topic, partition: PartitionState): Replica {
    const id = { topicId: topic.id, topic: topic.name, partition: partition.index };
    const replica = new Replica(this.#context, this, id, partition, this.#configs.of(topic));
    this.#byKey.set(replica.key, replica);
    this.#byName.set(topic.name, (this.#byName.get(topic.name) ?? new Map()).set(partition.index, replica));
    // It may lie in the folder that could not be read at the start, and must not come to exist twice.
    const isMissing = this.store.get(id.topicId, id.partition) === undefined;
    if (!this.#hasSnapshot && this.store.hasOfflineFolder && isMissing) replica.goOffline();
    return replica;
  }

  /** Stops serving a replica. Its data stays. */
  #drop(replica: Replica): void {
    const { topic, partition } = replica.id;
    this.#byKey.delete(replica.key);
    this.#byName.get(topic)?.delete(partition);
    if (this.#byName.get(topic)?.size === 0) this.#byName.delete(topic);
    replica.stop();
  }

  /** The only place where data is deleted: on an order that names the topic id, never for want of metadata. */
  #obeyRemovals({ removals, deletedTopicIds }: MetadataDelta): void {
    const { host, brokerId } = this.#context;
    const deleted = new Set(deletedTopicIds);
    const held = deleted.size === 0 ? [] : [...this.store.list(), ...this.store.listSetAside()];
    const ordered = [
      ...removals.filter((removal) => removal.brokerId === brokerId),
      ...held.filter(({ topicId }) => deleted.has(topicId)),
    ];
    for (const { topicId, partition } of ordered) {
      const replica = this.#byKey.get(replicaKey(topicId, partition));
      if (replica !== undefined) this.#drop(replica);
      this.store.remove(topicId, partition).catch((error: unknown) => unlessStorageFault(host, error));
    }
  }
}
