import { partitionLayout, topicLayout } from "../../admin/describe-topics.ts";
import { listReassignments } from "../../admin/reassignment.ts";
import { keyOf } from "../../messages/topic-partitions.ts";
import type { TopicPartition } from "../../messages/types.ts";
import { type RestRequest, route } from "../routing/route.ts";
import { returnsList, returnsOne } from "./replies.ts";
import { CLUSTER, EVERY, notFound, PARTITION, Resource, TOPIC } from "./resources.ts";

export function reassignmentsOf(cluster: Resource, topic: string): Resource {
  return cluster.item("topics", topic).item("partitions", EVERY).part("reassignment");
}

async function viewsOf(request: RestRequest, isWanted: (at: TopicPartition) => boolean): Promise<object[]> {
  const cluster = Resource.of(request);
  return (await listReassignments(request.call)).reassignments.filter(isWanted).map((move) =>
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
    documented: returnsList("Reassignment"),
    handle: async (request) =>
      reassignmentsOf(Resource.of(request), EVERY).list("Reassignment", await viewsOf(request, () => true)),
  }),
  route({
    method: "GET",
    path: `${TOPIC}/partitions/${EVERY}/reassignment`,
    summary: "Lists a topic's partitions whose replicas are being moved.",
    access: "checked",
    documented: returnsList("Reassignment"),
    async handle(request) {
      const { name } = await topicLayout(request.call, request.param("topic"));
      const views = await viewsOf(request, ({ topic }) => topic === name);
      return reassignmentsOf(Resource.of(request), name).list("Reassignment", views);
    },
  }),
  route({
    method: "GET",
    path: `${PARTITION}/reassignment`,
    summary: "Shows the move of a partition's replicas. It is not found while they stay where they are.",
    access: "checked",
    documented: returnsOne("Reassignment"),
    async handle(request) {
      const topic = request.param("topic");
      const { partition } = await partitionLayout(request.call, topic, request.numberParam("partition"));
      const key = keyOf({ topic, partition });
      const [view] = await viewsOf(request, (move) => keyOf(move) === key);
      if (view === undefined) throw notFound(`A move of partition ${key}`, "partition");
      return view;
    },
  }),
];
