import { Type } from "typebox";
import { partitionLayout, topicLayout } from "../../core/admin/topic-views.ts";
import type { Partition } from "../../core/messages.ts";
import { EARLIEST, LATEST, offsetsAt } from "../../core/offsets.ts";
import { findTopic, noSuchPartition } from "../../core/topics.ts";
import { RestError } from "../errors.ts";
import { type Exchange, route } from "../route.ts";
import { answersList, answersOne } from "./replies.ts";
import { notFound, PARTITION, Place, TOPIC } from "./resources.ts";

function partitionView(cluster: Place, topic: string, { partition, leader }: Partition): object {
  const place = cluster.partition({ topic, partition });
  return place.resource("Partition", {
    topic_name: topic,
    partition_id: partition,
    leader: leader < 0 ? undefined : place.item("replicas", leader).link,
    replicas: place.part("replicas").link,
    reassignment: place.part("reassignment").link,
  });
}

export function replicaView(
  cluster: Place,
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
  exchange: Exchange,
): Promise<[cluster: Place, topic: string, partition: Partition]> {
  const [cluster, topic] = [Place.of(exchange), exchange.param("topic")];
  return [cluster, topic, await partitionLayout(exchange.call, topic, exchange.numberParam("partition"))];
}

export const partitionRoutes = [
  route({
    method: "GET",
    path: `${TOPIC}/partitions`,
    summary: "Lists a topic's partitions.",
    access: "checked",
    documented: answersList("Partition"),
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { name, partitions } = await topicLayout(exchange.call, exchange.param("topic"));
      const views = partitions.map((partition) => partitionView(cluster, name, partition));
      return cluster.item("topics", name).part("partitions").list("Partition", views);
    },
  }),
  route({
    method: "GET",
    path: PARTITION,
    summary: "Shows a partition.",
    access: "checked",
    documented: answersOne("Partition"),
    handle: async (exchange) => partitionView(...(await partitionAt(exchange))),
  }),
  route({
    method: "GET",
    path: `${PARTITION}/offset`,
    summary: "Shows a partition's first offset and its end.",
    access: "checked",
    query: Type.Object({ offset_type: Type.Optional(Type.Enum(["earliest_and_latest"])) }),
    documented: answersOne("PartitionWithOffsets"),
    async handle(exchange) {
      const { call, param, numberParam } = exchange;
      const [cluster, known] = [Place.of(exchange), await findTopic(call, param("topic"))];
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
    documented: answersList("Replica"),
    async handle(exchange) {
      const [cluster, topic, layout] = await partitionAt(exchange);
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
    documented: answersOne("Replica"),
    async handle(exchange) {
      const [cluster, topic, layout] = await partitionAt(exchange);
      const brokerId = exchange.numberParam("broker_id");
      if (!layout.replicas.includes(brokerId)) throw notFound(`A replica on broker ${brokerId}`, "broker_id");
      return replicaView(cluster, topic, layout, brokerId);
    },
  }),
];
