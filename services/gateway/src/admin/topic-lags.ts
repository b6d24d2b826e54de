import { groupBy } from "@millrace/runtime";
import { INTERNAL_PRINCIPAL } from "@millrace/security";
import type { ClusterAccess } from "../kafka/client.ts";
import { KafkaClient } from "../kafka/client.ts";
import type { Lag } from "../messages/types.ts";
import { listGroups } from "./describe-groups.ts";
import { totalLag } from "./lag.ts";

const MAX_SERIES = 1000;

export interface TopicLag extends Lag {
  readonly group: string;
  readonly topic: string;
}

/** The one thing that a gateway does in its own name. Only /metrics, on the health port, shows the result. */
export async function measureTopicLags(cluster: ClusterAccess, signal: AbortSignal): Promise<TopicLag[]> {
  const origin = { principal: INTERNAL_PRINCIPAL, clientAddress: "", clientId: "" };
  const client = new KafkaClient(cluster, origin, signal);
  const { groups } = await listGroups(client, { states: [], includeDetails: true });
  return groups
    .flatMap(({ name: group, partitions }) => {
      const withLag = partitions.filter(({ lag }) => lag);
      const topics = [...groupBy(withLag, ({ topic }) => topic)];
      return topics.map(([topic, ofTopic]) => ({ group, topic, ...totalLag(ofTopic) }));
    })
    .sort((a, b) => b.records - a.records)
    .slice(0, MAX_SERIES);
}
