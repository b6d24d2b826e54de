import { Type } from "typebox";
import { partitionLayout, topicLayout } from "../../admin/describe-topics.ts";
import { EARLIEST, LATEST, offsetsAt } from "../../kafka/offsets.ts";
import { findTopic, noSuchPartition } from "../../kafka/topics.ts";
import type { Partition } from "../../messages/types.ts";
import { RestError } from "../http/errors.ts";
import { type RestRequest, route } from "../routing/route.ts";
import { returnsList, returnsOne } from "./replies.ts";
import { notFound, PARTITION, Resource, TOPIC } from "./resources.ts";

function partitionView(cluster: Resource, topic: string, { partition, leader }: Partition): object {
  const self = cluster.partition({ topic, partition });
  return self.resource("Partition", {
    topic_name: topic,
    partition_id: partition,
    leader: leader < 0 ? undefined : self.item("replicas", leader).link,
    replicas: self.part("replicas").link,
    reassignment: self.part("reassignment").link,
  });
}

export function replicaView(
  cluster: Resource,
  topic: string,
  { partition, leader, isr }: Partition,
  brokerId: number,
): object {
  return cluster
    .partition({ topic, partition })
    .item("replicas", brokerId)
    .resource("Replica", {
      topic_name: topic,
      partition_id: partition,
      broker_id: brokerId,
      is_leader: brokerId === leader,
      is_in_sync: isr.includes(brokerId),
      broker: cluster.item("brokers", brokerId).link,
    });
}

/** What the request's path names. */
async function partitionAt(
  request: RestRequest,
): Promise<[cluster: Resource, topic: string, partition: Partition]> {
  const [cluster, topic] = [Resource.of(request), request.param("topic")];
  return [cluster, topic, await partitionLayout(request.call, topic, request.numberParam("partition"))];
}

export const partitionRoutes = [
  route({
    method: "GET",
    path: `${TOPIC}/partitions`,
    summary: "Lists a topic's partitions.",
    access: "checked",
    documented: returnsList("Partition"),
    async handle(request) {
      const cluster = Resource.of(request);
      const { name, partitions } = await topicLayout(request.call, request.param("topic"));
      const views = partitions.map((partition) => partitionView(cluster, name, partition));
      return cluster.item("topics", name).part("partitions").list("Partition", views);
    },
  }),
  route({
    method: "GET",
    path: PARTITION,
    summary: "Shows a partition.",
    access: "checked",
    documented: returnsOne("Partition"),
    handle: async (request) => partitionView(...(await partitionAt(request))),
  }),
  route({
    method: "GET",
    path: `${PARTITION}/offset`,
    summary: "Shows a partition's first offset and its end.",
    access: "checked",
    query: Type.Object({ offset_type: Type.Optional(Type.Enum(["earliest_and_latest"])) }),
    documented: returnsOne("PartitionWithOffsets"),
    async handle(request) {
      const { call, param, numberParam } = request;
      const [cluster, known] = [Resource.of(request), await findTopic(call, param("topic"))];
      const at = { topic: known.name, partition: numberParam("partition") };
      // This one route of v3 has v2's number for a missing partition.
      if (known.partitions[at.partition] === undefined)
        throw new RestError(
          40402,
          "NOT_FOUND",
          noSuchPartition(known, at.partition, "partition").message,
          "partition",
        );
      const [earliest = 0] = await offsetsAt(call, [at], EARLIEST);
      const [latest = 0] = await offsetsAt(call, [at], LATEST);
      return cluster.partition(at).part("offset").resource("PartitionWithOffsets", {
        topic_name: at.topic,
        partition_id: at.partition,
        earliest_offset: earliest,
        latest_offset: latest,
      });
    },
  }),
  route({
    method: "GET",
    path: `${PARTITION}/replicas`,
    summary: "Lists a partition's replicas.",
    access: "checked",
    documented: returnsList("Replica"),
    async handle(request) {
      const [cluster, topic, layout] = await partitionAt(request);
      const views = layout.replicas.map((id) => replicaView(cluster, topic, layout, id));
      return cluster
        .partition({ topic, partition: layout.partition })
        .part("replicas")
        .list("Replica", views);
    },
  }),
  route({
    method: "GET",
    path: `${PARTITION}/replicas/{broker_id}`,
    summary: "Shows a replica.",
    access: "checked",
    documented: returnsOne("Replica"),
    async handle(request) {
      const [cluster, topic, layout] = await partitionAt(request);
      const brokerId = request.numberParam("broker_id");
      if (!layout.replicas.includes(brokerId)) throw notFound(`A replica on broker ${brokerId}`, "broker_id");
      return replicaView(cluster, topic, layout, brokerId);
    },
  }),
];
