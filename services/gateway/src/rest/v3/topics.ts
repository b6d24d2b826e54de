import { Type } from "typebox";
import { createPartitions, createTopic, deleteTopic } from "../../core/admin/topic-changes.ts";
import { listTopics, partitionLayout, topicLayout } from "../../core/admin/topic-views.ts";
import { invalid } from "../../core/failure.ts";
import type { Partition, Topic } from "../../core/messages.ts";
import { type Exchange, NO_CONTENT, Reply, route } from "../route.ts";
import { Int32, List, Maybe, Name, Strict, Text } from "../schemas.ts";
import { CLUSTER, notFound, Place } from "./resources.ts";

export const TOPIC = `${CLUSTER}/topics/{topic}`;
const PARTITION = `${TOPIC}/partitions/{partition}`;

function topicView(
  cluster: Place,
  name: string,
  isInternal: boolean,
  replicationFactor: number,
  partitionCount: number,
): object {
  const place = cluster.item("topics", name);
  return place.resource("Topic", {
    topic_name: name,
    is_internal: isInternal,
    replication_factor: replicationFactor,
    partitions_count: partitionCount,
    partitions: place.part("partitions").link,
    configs: place.part("configs").link,
  });
}

function layoutView(cluster: Place, { name, internal, replicationFactor, partitionCounts }: Topic): object {
  return topicView(cluster, name, internal, replicationFactor, partitionCounts?.total ?? 0);
}

const topicPlace = (exchange: Exchange): Place => Place.of(exchange).item("topics", exchange.param("topic"));

function partitionView(exchange: Exchange, { partition, leader }: Partition): object {
  const place = topicPlace(exchange).item("partitions", partition);
  const links = {
    leader: leader < 0 ? undefined : place.item("replicas", leader).link,
    replicas: place.part("replicas").link,
  };
  return place.resource("Partition", {
    topic_name: exchange.param("topic"),
    partition_id: partition,
    ...links,
  });
}

function replicaView(exchange: Exchange, { partition, leader, isr }: Partition, brokerId: number): object {
  return topicPlace(exchange)
    .item("partitions", partition)
    .item("replicas", brokerId)
    .resource("Replica", {
      topic_name: exchange.param("topic"),
      partition_id: partition,
      broker_id: brokerId,
      is_leader: brokerId === leader,
      is_in_sync: isr.includes(brokerId),
      broker: Place.of(exchange).item("brokers", brokerId).link,
    });
}

const partitionOf = ({ call, param, numberParam }: Exchange): Promise<Partition> =>
  partitionLayout(call, param("topic"), numberParam("partition"));

const create = route({
  method: "POST",
  path: `${CLUSTER}/topics`,
  summary: "Creates a topic.",
  access: "checked",
  status: 201,
  body: Strict({
    topic_name: Name,
    partitions_count: Maybe(Int32),
    replication_factor: Maybe(Int32),
    replicas_assignments: Maybe(List(Strict({ partition_id: Int32, broker_ids: List(Int32) }))),
    configs: Maybe(List(Strict({ name: Name, value: Maybe(Text) }))),
    validate_only: Maybe(Type.Boolean()),
  }),
  async handle(exchange) {
    const [cluster, { body, call }] = [Place.of(exchange), exchange];
    const assignments = (body.replicas_assignments ?? []).toSorted((a, b) => a.partition_id - b.partition_id);
    if (assignments.some(({ partition_id }, index) => partition_id !== index))
      throw invalid("replicas_assignments", "number the partitions from 0, with no gaps.");
    const { partitionCount, replicationFactor } = await createTopic(call, {
      topic: body.topic_name,
      partitionCount: body.partitions_count ?? 0,
      replicationFactor: body.replication_factor ?? 0,
      assignments: assignments.map(({ broker_ids }) => ({ brokerIds: broker_ids })),
      configs: (body.configs ?? []).flatMap(({ name, value }) =>
        typeof value === "string" ? { name, value } : [],
      ),
      validateOnly: body.validate_only ?? false,
    });
    return new Reply(
      body.validate_only ? 200 : 201,
      JSON.stringify(topicView(cluster, body.topic_name, false, replicationFactor, partitionCount)),
    );
  },
});

export const v3TopicRoutes = [
  route({
    method: "GET",
    path: `${CLUSTER}/topics`,
    summary: "Lists the topics.",
    access: "filtered",
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const { topics } = await listTopics(exchange.call, {
        includeInternal: false,
        includePartitions: false,
        includeSizes: false,
      });
      return cluster.part("topics").list(
        "Topic",
        topics.map((topic) => layoutView(cluster, topic)),
      );
    },
  }),
  create,
  route({
    method: "GET",
    path: TOPIC,
    summary: "Shows a topic.",
    access: "checked",
    handle: async (exchange) =>
      layoutView(Place.of(exchange), await topicLayout(exchange.call, exchange.param("topic"))),
  }),
  route({
    method: "PATCH",
    path: TOPIC,
    summary: "Raises a topic's number of partitions.",
    access: "checked",
    body: Strict({ partitions_count: Int32 }),
    async handle(exchange) {
      const [cluster, topic] = [Place.of(exchange), exchange.param("topic")];
      await createPartitions(exchange.call, {
        topic,
        partitionCount: exchange.body.partitions_count,
        assignments: [],
        validateOnly: false,
      });
      return layoutView(cluster, await topicLayout(exchange.call, topic));
    },
  }),
  route({
    method: "DELETE",
    path: TOPIC,
    summary: "Deletes a topic.",
    access: "checked",
    status: 204,
    async handle(exchange) {
      // Refuses a path that names another cluster.
      Place.of(exchange);
      await deleteTopic(exchange.call, { topic: exchange.param("topic") });
      return NO_CONTENT;
    },
  }),
  route({
    method: "GET",
    path: `${TOPIC}/partitions`,
    summary: "Lists a topic's partitions.",
    access: "checked",
    async handle(exchange) {
      const { partitions } = await topicLayout(exchange.call, exchange.param("topic"));
      return topicPlace(exchange)
        .part("partitions")
        .list(
          "Partition",
          partitions.map((partition) => partitionView(exchange, partition)),
        );
    },
  }),
  route({
    method: "GET",
    path: PARTITION,
    summary: "Shows a partition.",
    access: "checked",
    handle: async (exchange) => partitionView(exchange, await partitionOf(exchange)),
  }),
  route({
    method: "GET",
    path: `${PARTITION}/replicas`,
    summary: "Lists a partition's replicas.",
    access: "checked",
    async handle(exchange) {
      const partition = await partitionOf(exchange);
      const replicas = partition.replicas.map((id) => replicaView(exchange, partition, id));
      return topicPlace(exchange)
        .item("partitions", partition.partition)
        .part("replicas")
        .list("Replica", replicas);
    },
  }),
  route({
    method: "GET",
    path: `${PARTITION}/replicas/{broker_id}`,
    summary: "Shows a replica.",
    access: "checked",
    async handle(exchange) {
      const [partition, brokerId] = [await partitionOf(exchange), exchange.numberParam("broker_id")];
      if (!partition.replicas.includes(brokerId))
        throw notFound(`A replica on broker ${brokerId}`, "broker_id");
      return replicaView(exchange, partition, brokerId);
    },
  }),
];
