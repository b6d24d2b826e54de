import type { ClusterLink } from "@millrace/membership";
import type { BrokerId } from "@millrace/metadata";
import type { Host, Settings } from "@millrace/runtime";
import type { FollowerWatchers } from "./follower-watchers.ts";

/** What every part of replication needs. */
export interface ReplicationContext {
  readonly host: Host;
  readonly brokerId: BrokerId;
  readonly link: ClusterLink;
  /** Undefined unless replica.selector.class lets followers serve consumers. */
  readonly followerWatchers: FollowerWatchers | undefined;
  /** With the dynamic broker configs that are in force now. */
  settings(): Settings;
}

export function replicaKey(topicId: string, partition: number): string {
  return `${topicId}:${partition}`;
}
