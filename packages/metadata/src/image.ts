import { type ClusterFeatures, type FeatureName, NO_FEATURES } from "./features.ts";
import { INITIAL_POSITION } from "./position.ts";
import {
  type Acl,
  byEntityType,
  type EntityType,
  type Member,
  type MetadataDelta,
  NOBODY,
  type PartitionState,
  type Position,
  type Role,
  type TopicDelta,
  type TopicId,
} from "./types.ts";

export interface Topic {
  readonly id: TopicId;
  readonly name: string;
  /** By index, with no gaps. */
  readonly partitions: readonly PartitionState[];
}

export type ConfigValues = Readonly<Record<string, string>>;

const NO_VALUES: ConfigValues = Object.freeze({});

export function aclKey(acl: Acl): string {
  const { resourceType, patternType, resourceName, principal, host, operation, permissionType } = acl;
  return JSON.stringify([
    resourceType,
    patternType,
    resourceName,
    principal,
    host,
    operation,
    permissionType,
  ]);
}

/** What a service knows of the cluster. Only deltas change it. */
export class ClusterImage {
  position: Position = INITIAL_POSITION;
  clusterId = "";
  controllerId = NOBODY;
  features: ClusterFeatures = NO_FEATURES;

  /** Live members only. */
  readonly #members: Record<Role, Map<number, Member>> = {
    broker: new Map(),
    controller: new Map(),
    coordinator: new Map(),
    gateway: new Map(),
  };
  readonly #configs = byEntityType(() => new Map<string, ConfigValues>());
  readonly #topicsById = new Map<TopicId, Topic & { partitions: PartitionState[] }>();
  readonly #topicsByName = new Map<string, Topic>();
  readonly #acls = new Map<string, Acl>();

  /** Whether every service has this level of the feature, and always will. */
  hasFeature(name: FeatureName, level = 1): boolean {
    return (this.features.finalized[name] ?? 0) >= level;
  }

  members(role: Role): ReadonlyMap<number, Member> {
    return this.#members[role];
  }

  get topics(): ReadonlyMap<string, Topic> {
    return this.#topicsByName;
  }

  topicById(id: TopicId): Topic | undefined {
    return this.#topicsById.get(id);
  }

  partition(topic: string, index: number): PartitionState | undefined {
    return this.#topicsByName.get(topic)?.partitions[index];
  }

  configs(type: EntityType): ReadonlyMap<string, ConfigValues> {
    return this.#configs[type];
  }

  config(type: EntityType, name: string): ConfigValues {
    return this.#configs[type].get(name) ?? NO_VALUES;
  }

  get acls(): ReadonlyMap<string, Acl> {
    return this.#acls;
  }

  apply(delta: MetadataDelta): void {
    if (delta.isSnapshot) this.#clear();
    this.position = delta.position;
    this.clusterId = delta.clusterId;
    this.controllerId = delta.controllerId;
    this.features = delta.features ?? this.features;
    for (const { role, id } of delta.departed) this.#members[role].delete(id);
    for (const member of delta.members) this.#members[member.role].set(member.id, member);
    for (const id of delta.deletedTopicIds) this.#deleteTopic(id);
    for (const topic of delta.topics) this.#mergeTopic(topic);
    for (const { type, name, values } of delta.configs) {
      if (Object.keys(values).length === 0) this.#configs[type].delete(name);
      else this.#configs[type].set(name, values);
    }
    for (const acl of delta.removedAcls) this.#acls.delete(aclKey(acl));
    for (const acl of delta.addedAcls) this.#acls.set(aclKey(acl), acl);
  }

  #clear(): void {
    this.features = NO_FEATURES;
    for (const members of Object.values(this.#members)) members.clear();
    for (const configs of Object.values(this.#configs)) configs.clear();
    this.#topicsById.clear();
    this.#topicsByName.clear();
    this.#acls.clear();
  }

  #deleteTopic(id: TopicId): void {
    const topic = this.#topicsById.get(id);
    if (topic === undefined) return;
    this.#topicsById.delete(id);
    this.#topicsByName.delete(topic.name);
    this.#configs.topics.delete(topic.name);
  }

  #mergeTopic({ id, name, partitions }: TopicDelta): void {
    const topic = this.#topicsById.get(id) ?? { id, name, partitions: [] };
    for (const partition of partitions) topic.partitions[partition.index] = partition;
    this.#topicsById.set(id, topic);
    this.#topicsByName.set(name, topic);
  }
}
