import { isInternalTopic, type Role } from "@millrace/metadata";
import { groupBy } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { visibleTopics } from "../kafka/topics.ts";
import type { ClusterMember } from "../messages/types.ts";
import { featureLevels, upgradeWaitingFor } from "./features.ts";
import type { GatewayInfo, HandlerWithInfo } from "./handler.ts";
import { findOutage } from "./outage.ts";
import { countPartitions, missingBrokerIds } from "./partition-health.ts";
import { clusterOperations } from "./permissions.ts";

const ROLES: readonly (readonly [Role, ClusterMember["role"]])[] = [
  ["broker", "ROLE_BROKER"],
  ["controller", "ROLE_CONTROLLER"],
  ["coordinator", "ROLE_COORDINATOR"],
  ["gateway", "ROLE_GATEWAY"],
];

export const describeCluster: HandlerWithInfo<"DescribeCluster"> = async (client, _, { gatewayInfo }) => {
  const { image, link } = client;
  // With no live broker nobody can authorize the caller, who then learns only that there is none.
  const hasBroker = (await findOutage(client)) === undefined;
  const [operations, topics] = hasBroker
    ? await Promise.all([clusterOperations(client), visibleTopics(client)])
    : [[], []];
  const seesAll = operations.length > 0;
  const partitions = topics.flatMap((topic) => topic.partitions);
  const held = groupBy(
    partitions.flatMap(({ replicas }) => replicas),
    (id) => id,
  );
  const led = {
    broker: groupBy(partitions, ({ leader }) => leader),
    coordinator: groupBy(partitions, ({ coordinator }) => coordinator),
  };
  const members = ROLES.filter(([role]) => seesAll || role === "broker" || role === "gateway").flatMap(
    ([role, name]) =>
      [...image.members(role).values()]
        .sort((a, b) => a.id - b.id)
        .map(({ id, rack, endpoints, rpcAddress }) => ({
          role: name,
          id,
          rack,
          endpoints: [...endpoints],
          rpcAddress: seesAll ? rpcAddress : "",
          replicaCount: role === "broker" ? (held.get(id)?.length ?? 0) : 0,
          leaderCount: role === "broker" || role === "coordinator" ? (led[role].get(id)?.length ?? 0) : 0,
        })),
  );
  return {
    clusterId: image.clusterId,
    controllerId: link.isCurrent ? image.controllerId : -1,
    members,
    missingBrokerIds: missingBrokerIds(image, topics),
    topicCount: topics.filter(({ name }) => !isInternalTopic(name)).length,
    partitions: countPartitions(partitions),
    zookeeperUnreachable: !link.zooKeeper.isConnected,
    zookeeperNeedsRecovery: link.zooKeeper.dataProblem !== undefined,
    gatewayId: gatewayInfo.gatewayId,
    features: featureLevels(image),
    upgradeWaitingFor: seesAll ? upgradeWaitingFor(image) : [],
  };
};

export async function listBrokers(client: KafkaClient, gatewayInfo: GatewayInfo): Promise<ClusterMember[]> {
  const { members } = await describeCluster(client, {}, { gatewayInfo });
  return members.filter(({ role }) => role === "ROLE_BROKER");
}
