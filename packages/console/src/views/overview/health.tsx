import type { VNode } from "preact";
import { Badge, PartitionHealth } from "../../components/labels.tsx";
import { membersOf, useCluster, useClusterPermissions } from "../../state/session.ts";
import { plural } from "../../text/format.ts";

/** The worst thing about the cluster, in a few words. */
export function ClusterHealth(): VNode {
  const { data, error } = useCluster();
  const seesAll = useClusterPermissions()("DESCRIBE");
  if (error) return <Badge tone="bad">No answer</Badge>;
  if (!data) return <Badge>Connecting</Badge>;
  const { controllerId, missingBrokerIds, partitions } = data;
  if (data.zookeeperUnreachable) return <Badge tone="bad">No ZooKeeper</Badge>;
  if (data.zookeeperNeedsRecovery) return <Badge tone="bad">ZooKeeper needs recovery</Badge>;
  if (membersOf(data, "ROLE_BROKER").length === 0) return <Badge tone="bad">No live broker</Badge>;
  if (controllerId < 0) return <Badge tone="bad">No controller</Badge>;
  if (seesAll && membersOf(data, "ROLE_COORDINATOR").length === 0)
    return <Badge tone="bad">No coordinator</Badge>;
  if (missingBrokerIds.length > 0 && !partitions?.offline && !partitions?.underMinIsr)
    return <Badge tone="warn">{plural(missingBrokerIds.length, "broker")} down</Badge>;
  return <PartitionHealth counts={partitions} />;
}
