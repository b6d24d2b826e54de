import { listReassignments } from "../../core/admin/reassignment.ts";
import { partitionLayout, topicLayout } from "../../core/admin/topic-views.ts";
import type { TopicPartition } from "../../core/messages.ts";
import { keyOf } from "../../core/partitions.ts";
import { type Exchange, route } from "../route.ts";
import { answersList, answersOne } from "./replies.ts";
import { CLUSTER, EVERY, notFound, PARTITION, Place, TOPIC } from "./resources.ts";

export function reassignmentsOf(cluster: Place, topic: string): Place {
  return cluster.item("topics", topic).item("partitions", EVERY).part("reassignment");
}

async function viewsOf(exchange: Exchange, isWanted: (at: TopicPartition) => boolean): Promise<object[]> {
  const cluster = Place.of(exchange);
  return (await listReassignments(exchange.call)).reassignments.filter(isWanted).map((move) =>
    cluster
      .partition(move)
      .part("reassignment")
      .resource("Reassignment", {
        topic_name: move.topic,
        partition_id: move.partition,
        adding_replicas: move.addingReplicas,
        removing_replicas: move.removingReplicas,
        replicas: cluster.partition(move).part("replicas").link,
      }),
  );
}

export const reassignmentRoutes = [
  route({
    method: "GET",
    path: `${CLUSTER}/topics/${EVERY}/partitions/${EVERY}/reassignment`,
    summary: "Lists the partitions whose replicas are being moved.",
    access: "checked",
    documented: answersList("Reassignment"),
    handle: async (exchange) =>
      reassignmentsOf(Place.of(exchange), EVERY).list("Reassignment", await viewsOf(exchange, () => true)),
  }),
  route({
    method: "GET",
    path: `${TOPIC}/partitions/${EVERY}/reassignment`,
    summary: "Lists a topic's partitions whose replicas are being moved.",
    access: "checked",
    documented: answersList("Reassignment"),
    async handle(exchange) {
      const { name } = await topicLayout(exchange.call, exchange.param("topic"));
      const views = await viewsOf(exchange, ({ topic }) => topic === name);
      return reassignmentsOf(Place.of(exchange), name).list("Reassignment", views);
    },
  }),
  route({
    method: "GET",
    path: `${PARTITION}/reassignment`,
    summary: "Shows the move of a partition's replicas. It is not found while they stay where they are.",
    access: "checked",
    documented: answersOne("Reassignment"),
    async handle(exchange) {
      const topic = exchange.param("topic");
      const { partition } = await partitionLayout(exchange.call, topic, exchange.numberParam("partition"));
      const key = keyOf({ topic, partition });
      const [view] = await viewsOf(exchange, (move) => keyOf(move) === key);
      if (view === undefined) throw notFound(`A move of partition ${key}`, "partition");
      return view;
    },
  }),
];
