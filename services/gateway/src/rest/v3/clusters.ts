import { describeCluster } from "../../core/admin/cluster.ts";
import { listTopics } from "../../core/admin/topic-views.ts";
import type { ClusterMember } from "../../core/messages.ts";
import { type Exchange, route } from "../route.ts";
import { replicaView } from "./partitions.ts";
import { reassignmentsOf } from "./reassignments.ts";
import { answersList, answersOne } from "./replies.ts";
import { BROKER, CLUSTER, EVERY, listAt, notFound, Place } from "./resources.ts";

async function brokersOf({ call }: Exchange): Promise<ClusterMember[]> {
  return (await describeCluster(call)).members.filter(({ role }) => role === "ROLE_BROKER");
}

/** As for Kafka's clients, a live broker stands in for the controller. */
function clusterView(cluster: Place, [broker]: readonly ClusterMember[]): object {
  return cluster.resource("Cluster", {
    controller: broker && cluster.item("brokers", broker.id).link,
    acls: cluster.part("acls").link,
    brokers: cluster.part("brokers").link,
    broker_configs: cluster.part("broker-configs").link,
    consumer_groups: cluster.part("consumer-groups").link,
    topics: cluster.part("topics").link,
    partition_reassignments: reassignmentsOf(cluster, EVERY).link,
  });
}

function brokerView(cluster: Place, { id, rack, endpoints: [endpoint] }: ClusterMember): object {
  const place = cluster.item("brokers", id);
  return place.resource("Broker", {
    broker_id: id,
    host: endpoint?.host,
    port: endpoint?.port,
    rack: rack || null,
    configs: place.part("configs").link,
    partition_replicas: place.part("partition-replicas").link,
  });
}

export const clusterRoutes = [
  route({
    method: "GET",
    path: "/v3/clusters",
    summary: "Lists the one cluster.",
    access: "filtered",
    documented: answersList("Cluster"),
    async handle(exchange) {
      const brokers = await brokersOf(exchange);
      const cluster = Place.ofCluster(exchange.baseUrl, exchange.call.image.clusterId);
      return listAt(`${exchange.baseUrl}/v3/clusters`, "Cluster", [clusterView(cluster, brokers)]);
    },
  }),
  route({
    method: "GET",
    path: CLUSTER,
    summary: "Shows the cluster.",
    access: "filtered",
    documented: answersOne("Cluster"),
    handle: async (exchange) => clusterView(Place.of(exchange), await brokersOf(exchange)),
  }),
  route({
    method: "GET",
    path: `${CLUSTER}/brokers`,
    summary: "Lists the live brokers.",
    access: "filtered",
    documented: answersList("Broker"),
    async handle(exchange) {
      const cluster = Place.of(exchange);
      return cluster.part("brokers").list(
        "Broker",
        (await brokersOf(exchange)).map((broker) => brokerView(cluster, broker)),
      );
    },
  }),
  route({
    method: "GET",
    path: BROKER,
    summary: "Shows a broker.",
    access: "filtered",
    documented: answersOne("Broker"),
    async handle(exchange) {
      const [cluster, brokerId] = [Place.of(exchange), exchange.numberParam("broker_id")];
      const broker = (await brokersOf(exchange)).find(({ id }) => id === brokerId);
      if (broker === undefined) throw notFound(`Broker ${brokerId}`, "broker_id");
      return brokerView(cluster, broker);
    },
  }),
  route({
    method: "GET",
    path: `${BROKER}/partition-replicas`,
    summary: "Lists the replicas that a broker holds, also while it is down.",
    access: "filtered",
    documented: answersList("Replica"),
    async handle(exchange) {
      const { call, numberParam } = exchange;
      const [cluster, brokerId] = [Place.of(exchange), numberParam("broker_id")];
      const { topics } = await listTopics(call, {
        includeInternal: false,
        includePartitions: true,
        includeSizes: false,
      });
      const replicas = topics.flatMap(({ name, partitions }) =>
        partitions
          .filter(({ replicas }) => replicas.includes(brokerId))
          .map((partition) => replicaView(cluster, name, partition, brokerId)),
      );
      if (replicas.length === 0 && !call.image.members("broker").has(brokerId))
        throw notFound(`Broker ${brokerId}`, "broker_id");
      return cluster.item("brokers", brokerId).part("partition-replicas").list("Replica", replicas);
    },
  }),
];
