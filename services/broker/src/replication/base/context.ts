import type { ClusterLink } from "@millrace/membership";
import type { BrokerId } from "@millrace/metadata";
import type { Host, Settings } from "@millrace/runtime";

/** What every part of replication needs. */
export interface ReplicationContext {
  readonly host: Host;
  readonly brokerId: BrokerId;
  readonly link: ClusterLink;
  /** With the dynamic broker configs that are in force now. */
  settings(): Settings;
}

export function replicaKey(topicId: string, partition: number): string {
  return `${topicId}:${partition}`;
}
