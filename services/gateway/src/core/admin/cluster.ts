import { isInternalTopic, type Role } from "@millrace/metadata";
import { groupBy } from "@millrace/runtime";
import type { Answer, ClusterMember } from "../messages.ts";
import type { Session } from "../session.ts";
import { visibleTopics } from "../topics.ts";
import { countPartitions, missingBrokerIds } from "./health.ts";
import { findOutage } from "./outage.ts";
import { clusterOperations } from "./rights.ts";

const ROLES: readonly (readonly [Role, ClusterMember["role"]])[] = [
  ["broker", "ROLE_BROKER"],
  ["controller", "ROLE_CONTROLLER"],
  ["coordinator", "ROLE_COORDINATOR"],
  ["gateway", "ROLE_GATEWAY"],
];

export async function describeCluster(session: Session): Promise<Answer<"DescribeCluster">> {
  const { image, core } = session;
  // With no live broker nobody can vouch for the caller, who then learns only that there is none.
  const isAskable = (await findOutage(session)) === undefined;
  const [operations, topics] = isAskable
    ? await Promise.all([clusterOperations(session), visibleTopics(session)])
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
    controllerId: core.link.isCurrent ? image.controllerId : -1,
    members,
    missingBrokerIds: missingBrokerIds(image, topics),
    topicCount: topics.filter(({ name }) => !isInternalTopic(name)).length,
    partitions: countPartitions(partitions),
    zookeeperUnreachable: !core.link.zooKeeper.isConnected,
    zookeeperNeedsRecovery: core.link.zooKeeper.dataProblem !== undefined,
    gatewayId: core.settings["broker.id"],
  };
}
