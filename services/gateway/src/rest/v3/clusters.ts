import { listBrokers } from "../../admin/cluster.ts";
import { topicLayouts } from "../../admin/describe-topics.ts";
import type { ClusterMember } from "../../messages/types.ts";
import { type RestRequest, route } from "../routing/route.ts";
import { replicaView } from "./partitions.ts";
import { reassignmentsOf } from "./reassignments.ts";
import { returnsList, returnsOne } from "./replies.ts";
import { BROKER, CLUSTER, EVERY, listAt, notFound, Resource } from "./resources.ts";

const brokersOf = ({ call, modules }: RestRequest): Promise<ClusterMember[]> =>
  listBrokers(call, modules.gatewayInfo);

/** As for Kafka's clients, a live broker stands in for the controller. */
function clusterView(cluster: Resource, [broker]: readonly ClusterMember[]): object {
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

function brokerView(cluster: Resource, { id, rack, endpoints: [endpoint] }: ClusterMember): object {
  const self = cluster.item("brokers", id);
  return self.resource("Broker", {
    broker_id: id,
    host: endpoint?.host,
    port: endpoint?.port,
    rack: rack || null,
    configs: self.part("configs").link,
    partition_replicas: self.part("partition-replicas").link,
  });
}

export const clusterRoutes = [
  route({
    method: "GET",
    path: "/v3/clusters",
    summary: "Lists the one cluster.",
    access: "filtered",
    documented: returnsList("Cluster"),
    async handle(request) {
      const brokers = await brokersOf(request);
      const cluster = Resource.ofCluster(request.baseUrl, request.call.image.clusterId);
      return listAt(`${request.baseUrl}/v3/clusters`, "Cluster", [clusterView(cluster, brokers)]);
    },
  }),
  route({
    method: "GET",
    path: CLUSTER,
    summary: "Shows the cluster.",
    access: "filtered",
    documented: returnsOne("Cluster"),
    handle: async (request) => clusterView(Resource.of(request), await brokersOf(request)),
  }),
  route({
    method: "GET",
    path: `${CLUSTER}/brokers`,
    summary: "Lists the live brokers.",
    access: "filtered",
    documented: returnsList("Broker"),
    async handle(request) {
      const cluster = Resource.of(request);
      return cluster.part("brokers").list(
        "Broker",
        (await brokersOf(request)).map((broker) => brokerView(cluster, broker)),
      );
    },
  }),
  route({
    method: "GET",
    path: BROKER,
    summary: "Shows a broker.",
    access: "filtered",
    documented: returnsOne("Broker"),
    async handle(request) {
      const [cluster, brokerId] = [Resource.of(request), request.numberParam("broker_id")];
      const broker = (await brokersOf(request)).find(({ id }) => id === brokerId);
      if (broker === undefined) throw notFound(`Broker ${brokerId}`, "broker_id");
      return brokerView(cluster, broker);
    },
  }),
  route({
    method: "GET",
    path: `${BROKER}/partition-replicas`,
    summary: "Lists the replicas that a broker holds, also while it is down.",
    access: "filtered",
    documented: returnsList("Replica"),
    async handle(request) {
      const { call, numberParam } = request;
      const [cluster, brokerId] = [Resource.of(request), numberParam("broker_id")];
      const topics = await topicLayouts(call);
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
