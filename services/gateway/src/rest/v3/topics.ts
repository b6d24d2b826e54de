import { type Static, Type } from "typebox";
import { createPartitions, createTopic, deleteTopic } from "../../admin/alter-topics.ts";
import { topicLayout, topicLayouts } from "../../admin/describe-topics.ts";
import { describeCaller } from "../../admin/permissions.ts";
import { invalid } from "../../messages/errors.ts";
import type { Topic } from "../../messages/types.ts";
import { Int32, List, Maybe, Name, Strict, Text } from "../json/json-schemas.ts";
import { NO_CONTENT, Reply, type RestRequest, route } from "../routing/route.ts";
import { reassignmentsOf } from "./reassignments.ts";
import { returnsList, returnsOne } from "./replies.ts";
import { CLUSTER, Resource, TOPIC } from "./resources.ts";

/** As many as DescribeCaller takes. */
const TOPICS_PER_REQUEST = 1000;

const Count = Maybe(
  Type.Integer({ minimum: -1, maximum: 2 ** 31 - 1, description: "-1 takes the default." }),
);
const BrokersByPartition = Type.Record(Type.String({ pattern: "^\\d{1,9}$" }), List(Int32), {
  additionalProperties: false,
});
const ListedAssignment = Strict({ partition_id: Int32, broker_ids: List(Int32) });
/** The proxy reads a map. Its reference describes a list, and has a list of maps as the example. */
const Assignments = Type.Union([
  BrokersByPartition,
  List(Type.Union([ListedAssignment, BrokersByPartition])),
]);
/** The proxy's list has the second spelling. */
const Including = Type.Object({
  include_authorized_operations: Type.Optional(Type.Boolean()),
  includeAuthorizedOperations: Type.Optional(Type.Boolean()),
});

function topicView(
  cluster: Resource,
  { name, internal, replicationFactor }: Pick<Topic, "name" | "internal" | "replicationFactor">,
  partitionCount: number,
  operations: readonly string[] = [],
): object {
  const self = cluster.item("topics", name);
  return self.resource("Topic", {
    topic_name: name,
    is_internal: internal,
    replication_factor: replicationFactor,
    partitions_count: partitionCount,
    partitions: self.part("partitions").link,
    configs: self.part("configs").link,
    partition_reassignments: reassignmentsOf(cluster, name).link,
    authorized_operations: operations.map((operation) => operation.replace("OPERATION_", "")),
  });
}

function layoutView(cluster: Resource, topic: Topic, operations?: readonly string[]): object {
  return topicView(cluster, topic, topic.partitionCounts?.total ?? 0, operations);
}

async function operationsIfAsked(
  { call, modules, query }: RestRequest<unknown, Static<typeof Including>>,
  topics: readonly Topic[],
): Promise<ReadonlyMap<string, readonly string[]>> {
  const found = new Map<string, readonly string[]>();
  if (!query.include_authorized_operations && !query.includeAuthorizedOperations) return found;
  for (let start = 0; start < topics.length; start += TOPICS_PER_REQUEST) {
    const names = topics.slice(start, start + TOPICS_PER_REQUEST).map(({ name }) => name);
    const allowed = await describeCaller(call, { topics: names, groups: [] }, modules);
    for (const { name, operations } of allowed.topics) found.set(name, operations);
  }
  return found;
}

const isListed = (entry: object): entry is Static<typeof ListedAssignment> => "partition_id" in entry;

function inPartitionOrder(given: Static<typeof Assignments>): { brokerIds: number[] }[] {
  const assignments = (Array.isArray(given) ? given : [given])
    .flatMap((entry) =>
      isListed(entry)
        ? [entry]
        : Object.entries(entry).map(([partition, broker_ids]) => ({
            partition_id: Number(partition),
            broker_ids,
          })),
    )
    .sort((a, b) => a.partition_id - b.partition_id);
  if (assignments.some(({ partition_id }, index) => partition_id !== index))
    throw invalid("replicas_assignments", "number the partitions from 0, with no gaps.");
  return assignments.map(({ broker_ids }) => ({ brokerIds: broker_ids }));
}

const create = route({
  method: "POST",
  path: `${CLUSTER}/topics`,
  summary:
    "Creates a topic. replicas_assignments overrides partitions_count and replication_factor. With validate_only the status is 200.",
  access: "checked",
  status: 201,
  body: Strict({
    topic_name: Name,
    partitions_count: Count,
    replication_factor: Count,
    replicas_assignments: Maybe(Assignments),
    configs: Maybe(List(Strict({ name: Name, value: Maybe(Text) }))),
    validate_only: Maybe(Type.Boolean()),
  }),
  documented: returnsOne("Topic"),
  async handle(request) {
    const [cluster, { body, call }] = [Resource.of(request), request];
    const name = body.topic_name;
    const assignments = inPartitionOrder(body.replicas_assignments ?? []);
    const countOf = (given?: number | null): number => (assignments.length > 0 ? 0 : Math.max(given ?? 0, 0));
    const { partitionCount, replicationFactor } = await createTopic(call, {
      topic: name,
      partitionCount: countOf(body.partitions_count),
      replicationFactor: countOf(body.replication_factor),
      assignments,
      configs: (body.configs ?? []).flatMap(({ name, value }) =>
        typeof value === "string" ? { name, value } : [],
      ),
      validateOnly: body.validate_only ?? false,
    });
    const view = topicView(cluster, { name, internal: false, replicationFactor }, partitionCount);
    return new Reply(body.validate_only ? 200 : 201, JSON.stringify(view), undefined, {
      location: cluster.item("topics", name).link.related,
    });
  },
});

export const v3TopicRoutes = [
  route({
    method: "GET",
    path: `${CLUSTER}/topics`,
    summary: "Lists the topics.",
    access: "filtered",
    query: Including,
    documented: returnsList("Topic"),
    async handle(request) {
      const cluster = Resource.of(request);
      const topics = await topicLayouts(request.call);
      const operations = await operationsIfAsked(request, topics);
      return cluster.part("topics").list(
        "Topic",
        topics.map((topic) => layoutView(cluster, topic, operations.get(topic.name))),
      );
    },
  }),
  create,
  route({
    method: "GET",
    path: TOPIC,
    summary: "Shows a topic.",
    access: "checked",
    query: Including,
    documented: returnsOne("Topic"),
    async handle(request) {
      const [cluster, topic] = [
        Resource.of(request),
        await topicLayout(request.call, request.param("topic")),
      ];
      return layoutView(cluster, topic, (await operationsIfAsked(request, [topic])).get(topic.name));
    },
  }),
  route({
    method: "PATCH",
    path: TOPIC,
    summary: "Raises a topic's number of partitions.",
    access: "checked",
    body: Strict({ partitions_count: Int32 }),
    documented: returnsOne("Topic"),
    async handle(request) {
      const [cluster, topic] = [Resource.of(request), request.param("topic")];
      await createPartitions(request.call, {
        topic,
        partitionCount: request.body.partitions_count,
        assignments: [],
        validateOnly: false,
      });
      return layoutView(cluster, await topicLayout(request.call, topic));
    },
  }),
  route({
    method: "DELETE",
    path: TOPIC,
    summary: "Deletes a topic.",
    access: "checked",
    status: 204,
    async handle(request) {
      // Refuses a path that names another cluster.
      Resource.of(request);
      await deleteTopic(request.call, { topic: request.param("topic") });
      return NO_CONTENT;
    },
  }),
];
