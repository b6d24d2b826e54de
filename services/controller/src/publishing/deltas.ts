import {
  type BrokerId,
  ENTITY_TYPES,
  type MetadataDelta,
  NO_CHANGES,
  type PartitionState,
  type Removal,
  type TopicDelta,
} from "@millrace/metadata";
import type { ReplicaReport } from "../members/replica-report.ts";
import type { Partition } from "../partitions/partition.ts";
import type { Changes } from "../state/changes.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { TopicRecord } from "../state/topic-record.ts";

/** A delta without its position in the stream. */
export type DeltaBody = Omit<MetadataDelta, "position" | "clusterId" | "controllerId">;

export const EMPTY_SNAPSHOT: DeltaBody = {
  isSnapshot: true,
  ...NO_CHANGES,
};

function publicState({ lostData: _, ...state }: Partition): PartitionState {
  return state;
}

function topicDelta({ id, name }: TopicRecord, partitions: readonly Partition[]): TopicDelta {
  return { id, name, partitions: partitions.map(publicState) };
}

/** Whether the replica is positively known to be unneeded. One that is merely unknown is not. */
function isUnneeded(state: ClusterState, { topicId, partition, brokerId }: Removal): boolean {
  if (state.tombstone(topicId) !== undefined) return true;
  return state.topicById(topicId)?.partitions[partition]?.replicas.includes(brokerId) === false;
}

export function removalsFor(state: ClusterState, brokerId: BrokerId, report: ReplicaReport): Removal[] {
  return [...report.intact, ...report.damaged, ...report.offline]
    .flatMap(({ topicId, partitions }) => partitions.map((partition) => ({ topicId, partition, brokerId })))
    .filter((removal) => isUnneeded(state, removal));
}

export function snapshotOf(state: ClusterState, removals: readonly Removal[] = []): DeltaBody {
  return {
    ...EMPTY_SNAPSHOT,
    members: state.members.all().flatMap((record) => record.member ?? []),
    topics: [...state.topics.values()].map((topic) => topicDelta(topic, topic.partitions)),
    configs: ENTITY_TYPES.flatMap((type) =>
      [...state.configs(type)].map(([name, values]) => ({ type, name, values })),
    ),
    addedAcls: [...state.acls.byKey.values()],
    removals,
    features: state.features.current,
  };
}

/** Undefined when the batch changed nothing that members see. */
export function deltaOf(state: ClusterState, changes: Changes): DeltaBody | undefined {
  const listings = [...changes.listings.values()].map(({ role, id }) => ({ role, id }));
  const acls = [...changes.acls.values()];
  const lists = {
    members: listings.flatMap((key) => state.members.get(key)?.member ?? []),
    departed: listings.filter((key) => state.members.get(key)?.member === undefined),
    topics: [...changes.partitions].map(([topic, indexes]) =>
      topicDelta(
        topic,
        [...indexes].flatMap((index) => topic.partitions[index] ?? []),
      ),
    ),
    deletedTopicIds: changes.deletedTopics.map(({ tombstone }) => tombstone.topicId),
    configs: [...changes.configs.values()].map(({ type, name }) => ({
      type,
      name,
      values: state.config(type, name),
    })),
    addedAcls: acls.filter((acl) => state.acls.has(acl)),
    removedAcls: acls.filter((acl) => !state.acls.has(acl)),
    // A later change in the batch may have given a replica back.
    removals: changes.removals.filter((removal) => isUnneeded(state, removal)),
  };
  const features = changes.hasFeatureStatus ? state.features.current : null;
  // A block of producer ids moves the position, so that brokers can tell a store that has forgotten the block.
  const isDue =
    changes.producerIds !== undefined ||
    features !== null ||
    Object.values(lists).some((list) => list.length > 0);
  return isDue ? { ...lists, features, isSnapshot: false } : undefined;
}
