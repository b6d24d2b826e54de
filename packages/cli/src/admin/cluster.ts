import type { Api, TopicPartition } from "@millrace/client";
import { formatListener } from "@millrace/runtime/address";
import type { Session } from "./connect/session.ts";
import { readPartitionFile } from "./input/partition-files.ts";
import { atMostOne, CommandError, required } from "./input/usage.ts";
import { partitionName, pluralize, table } from "./output/format.ts";
import { reportFailure } from "./output/reporting.ts";

interface ElectFlags {
  readonly electionType?: "preferred" | "unclean";
  readonly topic?: string;
  readonly partition?: number[];
  readonly pathToJsonFile?: string;
  readonly allTopicPartitions?: true;
}

function healthText({ offline, underMinIsr, underReplicated, reassigning }: Api.PartitionCounts): string {
  const counts = [
    [offline, "offline"],
    [underMinIsr, "below min.insync.replicas"],
    [underReplicated, "under-replicated"],
    [reassigning, "being moved"],
  ] as const;
  return (
    counts.flatMap(([count, state]) => (count > 0 ? [`${count} ${state}`] : [])).join(", ") || "all in sync"
  );
}

export async function status(session: Session): Promise<void> {
  const cluster = await (await session.admin()).describeCluster();
  const rows = cluster.members.map(({ role, id, rack, endpoints, rpcAddress, replicaCount, leaderCount }) => [
    role,
    id,
    role !== "controller" ? "up" : id === cluster.controllerId ? "active" : "standby",
    rack,
    role === "broker" ? replicaCount : undefined,
    role === "broker" || role === "coordinator" ? leaderCount : undefined,
    endpoints.map((endpoint) => formatListener(endpoint.listener, endpoint)).join(" ") || rpcAddress,
  ]);
  await session.show(cluster, [
    `Cluster     ${cluster.clusterId}`,
    `ZooKeeper   ${zooKeeperText(cluster)}`,
    `Controller  ${cluster.controllerId < 0 ? "none" : cluster.controllerId}`,
    `Features    ${featuresText(cluster)}`,
    `Topics      ${cluster.topicCount}`,
    `Partitions  ${cluster.partitions.total} with the internal ones, ${healthText(cluster.partitions)}`,
    "",
    ...table(
      ["ROLE", "ID", "STATE", "RACK", "REPLICAS", "LEADS", "ADDRESSES"],
      [...rows, ...cluster.missingBrokerIds.map((id) => ["broker", id, "down", "", "", "", ""])],
    ),
  ]);
}

function featuresText({ features, upgradeWaitingFor }: Api.DescribeClusterResponse): string {
  const levels = features.map(({ name, level }) => `${name}=${level}`).join(" ") || "none";
  return upgradeWaitingFor.length === 0
    ? levels
    : `${levels}, until these are upgraded: ${upgradeWaitingFor.join(", ")}`;
}

function zooKeeperText({
  zookeeperUnreachable,
  zookeeperNeedsRecovery,
}: Api.DescribeClusterResponse): string {
  if (zookeeperUnreachable) return "does not answer, so what follows may be out of date";
  return zookeeperNeedsRecovery ? 'is empty or outdated: see "millrace doctor"' : "connected";
}

async function partitionsToElect(session: Session, flags: ElectFlags): Promise<TopicPartition[]> {
  const { topic, pathToJsonFile } = flags;
  const scope = atMostOne(flags, ["topic", "pathToJsonFile", "allTopicPartitions"]);
  if (flags.partition) required(flags, "topic", "partition");
  if (scope === undefined && flags.electionType === "unclean") {
    throw new CommandError(
      "An unclean election can lose records, so say where: --topic, --path-to-json-file or --all-topic-partitions.",
    );
  }
  if (pathToJsonFile !== undefined)
    return (await readPartitionFile(pathToJsonFile, false)).map(({ topic, partition }) => ({
      topic,
      partition,
    }));
  if (topic === undefined) return [];
  const partitions =
    flags.partition ??
    (await (await session.admin()).describeTopic({ topic })).topic.partitions.map(
      ({ partition }) => partition,
    );
  return partitions.map((partition) => ({ topic, partition }));
}

export async function elect(session: Session, flags: ElectFlags): Promise<void> {
  const partitions = await partitionsToElect(session, flags);
  const { results } = await (await session.admin()).electLeaders({
    partitions,
    unclean: flags.electionType === "unclean",
  });
  const elected = results.filter(({ failure }) => failure === null).map(partitionName);
  const lines =
    elected.length > 0
      ? [`Elected a leader for ${pluralize(elected.length, "partition")}: ${elected.join(", ")}`]
      : [];
  await session.show(results, results.length === 0 ? ["No partition needs an election."] : lines);
  for (const { failure } of results) if (failure) reportFailure(failure.message);
}
