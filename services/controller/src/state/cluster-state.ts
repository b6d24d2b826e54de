import {
  type BrokerId,
  byEntityType,
  type ConfigValues,
  type EntityType,
  firstProducerIdOf,
  isInternalTopic,
  type TopicId,
  topicCollisionKey,
} from "@millrace/metadata";
import type { Settings } from "@millrace/runtime";
import { configPath, MAX_TOMBSTONES, type ProducerIdBlock, type Tombstone } from "@millrace/zookeeper";
import { without } from "../partitions/broker-ids.ts";
import { type Partition, sameAssignment } from "../partitions/partition.ts";
import { AclTable } from "./acl-table.ts";
import { Changes } from "./changes.ts";
import { configBytes } from "./config-size.ts";
import { FeatureTable } from "./feature-table.ts";
import { MemberTable } from "./member-table.ts";
import type { TopicRecord } from "./topic-record.ts";

const PRODUCER_ID_BLOCK_SIZE = 1000;
const NO_VALUES: ConfigValues = Object.freeze({});

/** All that the active controller knows. It records what is changed, and holds no rules. */
export class ClusterState {
  readonly settings: Settings;
  changes = new Changes();
  readonly members = new MemberTable(() => this.changes);
  readonly acls = new AclTable(() => this.changes);
  readonly features = new FeatureTable(() => this.changes);
  nextProducerId = 0;

  readonly #topics = new Map<string, TopicRecord>();
  readonly #topicsById = new Map<TopicId, TopicRecord>();
  readonly #namesByCollisionKey = new Map<string, string>();
  /** The oldest first. */
  readonly #tombstones = new Map<TopicId, Tombstone>();
  readonly #configs = byEntityType(() => new Map<string, ConfigValues>());
  readonly #configBytes = byEntityType(() => 0);
  #lastTombstoneSerial = 0;
  #userPartitionCount = 0;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  takeChanges(): Changes {
    const { changes } = this;
    this.changes = new Changes();
    return changes;
  }

  get topics(): ReadonlyMap<string, TopicRecord> {
    return this.#topics;
  }

  get userPartitionCount(): number {
    return this.#userPartitionCount;
  }

  topicById(id: TopicId): TopicRecord | undefined {
    return this.#topicsById.get(id);
  }

  hasReplicasOn(id: BrokerId): boolean {
    return [...this.#topics.values()].some(({ partitions }) =>
      partitions.some(({ replicas }) => replicas.includes(id)),
    );
  }

  collidingTopic(name: string): string | undefined {
    return this.#namesByCollisionKey.get(topicCollisionKey(name));
  }

  addTopic(id: TopicId, name: string): TopicRecord {
    const topic: TopicRecord = { id, name, partitions: [] };
    this.#topics.set(name, topic);
    this.#topicsById.set(id, topic);
    this.#namesByCollisionKey.set(topicCollisionKey(name), name);
    return topic;
  }

  putPartition(topic: TopicRecord, partition: Partition): void {
    const { changes } = this;
    const old = topic.partitions[partition.index];
    topic.partitions[partition.index] = partition;
    changes.partitions.set(topic, (changes.partitions.get(topic) ?? new Set<number>()).add(partition.index));
    if (old === undefined && !isInternalTopic(topic.name)) this.#userPartitionCount++;
    if (old !== undefined && sameAssignment(old, partition)) return;
    changes.assignments.add(topic);
    for (const brokerId of without(old?.replicas ?? [], partition.replicas)) {
      changes.removals.push({ topicId: topic.id, partition: partition.index, brokerId });
    }
  }

  deleteTopic(topic: TopicRecord): void {
    const { changes } = this;
    const { id, name, partitions } = topic;
    this.#topics.delete(name);
    this.#topicsById.delete(id);
    this.#namesByCollisionKey.delete(topicCollisionKey(name));
    this.#configBytes.topics -= configBytes(name, this.config("topics", name));
    this.#configs.topics.delete(name);
    this.#userPartitionCount -= partitions.length;

    const tombstone = { serial: this.#lastTombstoneSerial + 1, topicId: id };
    this.addTombstone(tombstone);
    changes.deletedTopics.push({ name, tombstone });
    changes.partitions.delete(topic);
    changes.assignments.delete(topic);
    for (const { index, replicas } of partitions) {
      for (const brokerId of replicas) changes.removals.push({ topicId: id, partition: index, brokerId });
    }
  }

  /** They must come in the order of their serials. */
  addTombstone(tombstone: Tombstone): void {
    this.#tombstones.set(tombstone.topicId, tombstone);
    this.#lastTombstoneSerial = tombstone.serial;
    for (const oldest of this.#tombstones.values()) {
      if (this.#tombstones.size <= MAX_TOMBSTONES) break;
      this.#tombstones.delete(oldest.topicId);
      this.changes.expiredTombstones.push(oldest);
    }
  }

  tombstone(id: TopicId): Tombstone | undefined {
    return this.#tombstones.get(id);
  }

  configs(type: EntityType): ReadonlyMap<string, ConfigValues> {
    return this.#configs[type];
  }

  config(type: EntityType, name: string): ConfigValues {
    return this.#configs[type].get(name) ?? NO_VALUES;
  }

  configBytes(type: EntityType): number {
    return this.#configBytes[type];
  }

  setConfig(type: EntityType, name: string, values: ConfigValues): void {
    this.#configBytes[type] += configBytes(name, values) - configBytes(name, this.config(type, name));
    if (Object.keys(values).length === 0) this.#configs[type].delete(name);
    else this.#configs[type].set(name, values);
    this.changes.configs.set(configPath(type, name), { type, name });
  }

  allocateProducerIds(): ProducerIdBlock {
    this.nextProducerId = Math.max(this.nextProducerId, firstProducerIdOf(this));
    const block = { firstId: this.nextProducerId, count: PRODUCER_ID_BLOCK_SIZE };
    this.nextProducerId += block.count;
    this.changes.producerIds = block;
    return block;
  }
}
