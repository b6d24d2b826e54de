import type {
  Acl,
  BrokerId,
  EntityConfig,
  MissingReplica,
  PartitionState,
  Position,
  TopicId,
} from "@millrace/metadata";

/** What is worth keeping of a partition's state once the store is gone. */
export type CopiedPartition = Pick<
  PartitionState,
  "replicas" | "adding" | "removing" | "leaderEpoch" | "partitionEpoch" | "isr" | "eligible" | "lastKnown"
> & { readonly missing: readonly MissingReplica[] };

export interface CopiedTopic {
  readonly id: TopicId;
  readonly name: string;
  /** By index. */
  readonly partitions: readonly CopiedPartition[];
}

export interface CopyHeader {
  readonly clusterId: string;
  /** The broker that wrote it, or NOBODY for one that was read from the store. */
  readonly brokerId: BrokerId;
  /** Of all of that broker's log folders. */
  readonly directoryIds: readonly string[];
  readonly position: Position;
  readonly writtenMs: number;
  /** The entries of the epoch history that led up to the position. The field's name is part of the format. */
  readonly terms: readonly string[];
  /** The brokers that were up. Those that hold replicas are also named by the topics. */
  readonly brokerIds: readonly BrokerId[];
  readonly highestMemberEpoch: number;
}

/** The cluster's metadata at one position. */
export interface MetadataCopy extends CopyHeader {
  readonly topics: readonly CopiedTopic[];
  readonly configs: readonly EntityConfig[];
  readonly acls: readonly Acl[];
  /** Topics that its writer saw deleted, the oldest first. */
  readonly deletedTopicIds: readonly TopicId[];
}
