import type { TopicId } from "@millrace/metadata";
import type { Partition } from "../partitions/partition.ts";

export interface TopicRecord {
  readonly id: TopicId;
  readonly name: string;
  /** By index. Only `ClusterState.putPartition` changes it. */
  readonly partitions: Partition[];
}
