import {
  type MetadataDelta,
  NO_CHANGES,
  type PartitionState,
  type Removal,
  type TopicDelta,
} from "@millrace/metadata";
import { ENTITY_TYPES } from "@millrace/zookeeper";
import type { Partition } from "../partitions/partition.ts";
import { isUnneeded } from "./admission.ts";
import type { Changes } from "./changes.ts";
import type { ClusterState, TopicRecord } from "./cluster-state.ts";

/** A delta without its place in the stream. */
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

export function snapshotOf(state: ClusterState, removals: readonly Removal[] = []): DeltaBody {
  return {
    ...EMPTY_SNAPSHOT,
    members: state.roster.allSeats().flatMap((seat) => seat.member ?? []),
    topics: [...state.topics.values()].map((topic) => topicDelta(topic, topic.partitions)),
    configs: ENTITY_TYPES.flatMap((type) =>
      [...state.configs(type)].map(([name, values]) => ({ type, name, values })),
    ),
    addedAcls: [...state.acls.byKey.values()],
    removals,
  };
}

/** Undefined when the batch changed nothing that members see. */
export function deltaOf(state: ClusterState, changes: Changes): DeltaBody | undefined {
  const listings = [...changes.listings.values()].map(({ role, id }) => ({ role, id }));
  const acls = [...changes.acls.values()];
  const lists = {
    members: listings.flatMap((key) => state.roster.seat(key)?.member ?? []),
    departed: listings.filter((key) => state.roster.seat(key)?.member === undefined),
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
  // A block of producer ids moves the position, so that brokers can tell a store that has forgotten the block.
  const isDue = changes.producerIds !== undefined || Object.values(lists).some((list) => list.length > 0);
  return isDue ? { ...lists, isSnapshot: false } : undefined;
}
