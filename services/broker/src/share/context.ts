import type { ClusterLink } from "@millrace/membership";
import type { TopicId } from "@millrace/metadata";
import type { Host, Settings } from "@millrace/runtime";
import type { CoordinatorClient } from "../forwarding/coordinator-client.ts";

/** The parts of the broker that share partitions use. */
export interface ShareContext {
  readonly host: Host;
  readonly settings: Settings;
  readonly link: ClusterLink;
  readonly coordinators: CoordinatorClient;
}

export interface TopicIdPartition {
  readonly topicId: TopicId;
  readonly partition: number;
}
