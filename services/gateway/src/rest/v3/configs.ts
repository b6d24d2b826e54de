import { isInternalTopic } from "@millrace/metadata";
import { type Static, Type } from "typebox";
import { alterConfigs, describeConfigs } from "../../admin/configs.ts";
import type { KafkaClient } from "../../kafka/client.ts";
import { mapConcurrently } from "../../kafka/concurrency.ts";
import { visibleTopics } from "../../kafka/topics.ts";
import { failureOf, invalid } from "../../messages/errors.ts";
import type { Config, ConfigResource } from "../../messages/types.ts";
import { failureBody } from "../http/errors.ts";
import { List, Maybe, Name, Strict, Text } from "../json/json-schemas.ts";
import { NO_CONTENT, Reply, type RestRequest, type Route, route } from "../routing/route.ts";
import { type Fields, returnsList, returnsOne } from "./replies.ts";
import { BROKER, CLUSTER, EVERY, notFound, Resource, TOPIC } from "./resources.ts";

/** The configs of this many topics are in memory at once, in a list of all. */
const TOPICS_PER_PAGE = 32;

const SOURCES: Record<Config["source"], string> = {
  CONFIG_SOURCE_UNSPECIFIED: "UNKNOWN",
  CONFIG_SOURCE_TOPIC: "DYNAMIC_TOPIC_CONFIG",
  CONFIG_SOURCE_GROUP: "DYNAMIC_GROUP_CONFIG",
  CONFIG_SOURCE_BROKER: "DYNAMIC_BROKER_CONFIG",
  CONFIG_SOURCE_ALL_BROKERS: "DYNAMIC_DEFAULT_BROKER_CONFIG",
  CONFIG_SOURCE_STATIC: "STATIC_BROKER_CONFIG",
  CONFIG_SOURCE_DEFAULT: "DEFAULT_CONFIG",
};

const Change = Strict({ name: Name, value: Maybe(Text), operation: Maybe(Type.Enum(["SET", "DELETE"])) });
type Changes = readonly Static<typeof Change>[];

type ConfigKind = "TopicConfig" | "BrokerConfig" | "ClusterConfig";
type SharedFields = Omit<Fields<"TopicConfig">, "topic_name">;

/** Whose configs a request is about. */
interface Owner {
  readonly resource: ConfigResource;
  readonly collection: Resource;
  view(config: SharedFields): object;
}

function topicOwner(cluster: Resource, topic: string): Owner {
  const self = cluster.item("topics", topic);
  return {
    resource: { topic },
    collection: self.part("configs"),
    view: (config) =>
      self.item("configs", config.name).resource("TopicConfig", { topic_name: topic, ...config }),
  };
}

function brokerOwner(cluster: Resource, brokerId: number): Owner {
  const self = cluster.item("brokers", brokerId);
  return {
    resource: { brokerId },
    collection: self.part("configs"),
    view: (config) =>
      self.item("configs", config.name).resource("BrokerConfig", { broker_id: brokerId, ...config }),
  };
}

function clusterOwner(cluster: Resource): Owner {
  return {
    resource: { allBrokers: true },
    collection: cluster.part("broker-configs"),
    view: (config) =>
      cluster
        .item("broker-configs", config.name)
        .resource("ClusterConfig", { config_type: "BROKER", ...config }),
  };
}

async function viewsOf(
  client: KafkaClient,
  { resource, view }: Owner,
  names: string[] = [],
): Promise<object[]> {
  const { configs } = await describeConfigs(client, { resource, names });
  return configs.map(({ name, value = null, source, readOnly, sensitive, synonyms }) =>
    view({
      name,
      value,
      is_default: source === "CONFIG_SOURCE_DEFAULT",
      is_read_only: readOnly,
      is_sensitive: sensitive,
      source: SOURCES[source],
      synonyms: synonyms.map((synonym) => ({
        name: synonym.name,
        value: synonym.value ?? null,
        source: SOURCES[synonym.source],
      })),
    }),
  );
}

/** Only a topic lists every config that it takes. A broker also takes some for each listener. */
async function requireKnown(client: KafkaClient, resource: ConfigResource, changes: Changes): Promise<void> {
  if (resource.topic === undefined) return;
  const { configs } = await describeConfigs(client, { resource, names: [] });
  const unknown = changes.find(({ name }) => !configs.some((config) => config.name === name));
  if (unknown) throw notFound(`Config ${unknown.name}`, "name");
}

async function change(
  client: KafkaClient,
  { resource }: Owner,
  asked: Changes,
  validateOnly?: boolean | null,
): Promise<Reply> {
  const changes = asked.map(({ name, value, operation }) => {
    const isRemoval = operation === "DELETE" || typeof value !== "string";
    return {
      name,
      value: value ?? "",
      operation: isRemoval ? ("CONFIG_OPERATION_DELETE" as const) : ("CONFIG_OPERATION_SET" as const),
    };
  });
  await requireKnown(client, resource, asked);
  if (changes.length > 0)
    await alterConfigs(client, { resource, changes, validateOnly: validateOnly ?? false });
  return NO_CONTENT;
}

function configRoutesAt(
  path: string,
  kind: ConfigKind,
  whose: string,
  ownerOf: (request: RestRequest) => Owner,
): Route[] {
  const one = { path: `${path}/{name}`, access: "checked" } as const;
  return [
    route({
      method: "GET",
      path,
      summary: `Lists ${whose} configs.`,
      access: "checked",
      documented: returnsList(kind),
      async handle(request) {
        const owner = ownerOf(request);
        return owner.collection.list(kind, await viewsOf(request.call, owner));
      },
    }),
    route({
      method: "POST",
      path: `${path}:alter`,
      summary: `Sets or resets several of ${whose} configs, all or none.`,
      access: "checked",
      status: 204,
      body: Strict({ data: List(Change), validate_only: Maybe(Type.Boolean()) }),
      handle: (request) =>
        change(request.call, ownerOf(request), request.body.data, request.body.validate_only),
    }),
    route({
      ...one,
      method: "GET",
      summary: `Shows one of ${whose} configs.`,
      documented: returnsOne(kind),
      async handle(request) {
        const [view] = await viewsOf(request.call, ownerOf(request), [request.param("name")]);
        if (view === undefined) throw notFound(`Config ${request.param("name")}`, "name");
        return view;
      },
    }),
    route({
      ...one,
      method: "PUT",
      summary: `Sets one of ${whose} configs.`,
      status: 204,
      body: Strict({ value: Type.Union([Text, Type.Null()]) }),
      handle: (request) =>
        change(request.call, ownerOf(request), [{ name: request.param("name"), value: request.body.value }]),
    }),
    route({
      ...one,
      method: "DELETE",
      summary: `Resets one of ${whose} configs to its default.`,
      status: 204,
      handle: (request) => change(request.call, ownerOf(request), [{ name: request.param("name") }]),
    }),
  ];
}

/** A list leaves out what has gone since it began, and what the caller may not see. */
function skipIf(...codes: string[]): (error: unknown) => object[] {
  return (error) => {
    if (codes.includes(failureOf(error).code)) return [];
    throw error;
  };
}

async function* everyTopicsConfigs(client: KafkaClient, cluster: Resource): AsyncGenerator<object[]> {
  const topics = (await visibleTopics(client)).filter(({ name }) => !isInternalTopic(name));
  for (let start = 0; start < topics.length; start += TOPICS_PER_PAGE) {
    const views = await mapConcurrently(topics.slice(start, start + TOPICS_PER_PAGE), ({ name }) =>
      viewsOf(client, topicOwner(cluster, name)).catch(skipIf("NOT_FOUND", "PERMISSION_DENIED")),
    );
    yield views.flat();
  }
}

const TopicFailure = Type.Object({
  topic_name: Type.String(),
  error_code: Type.Integer(),
  message: Type.String(),
});

const routesForAll = [
  route({
    method: "GET",
    path: `${CLUSTER}/topics/${EVERY}/configs`,
    summary: "Lists the configs of every topic whose configs the caller may see.",
    access: "filtered",
    isStream: true,
    documented: returnsList("TopicConfig"),
    async handle(request) {
      const cluster = Resource.of(request);
      const pages = everyTopicsConfigs(request.call, cluster);
      return new Reply(
        200,
        topicOwner(cluster, EVERY).collection.pagedList("TopicConfig", pages),
        "application/json",
      );
    },
  }),
  route({
    method: "POST",
    path: `${CLUSTER}/topics/${EVERY}/configs:alter`,
    summary:
      "Sets or resets the configs of several topics, all or none for each topic. If any topic fails, the status is 207 and the answer lists those that did.",
    access: "checked",
    status: 204,
    body: Strict({
      data: List(Strict({ topic_name: Name, configs: List(Change) })),
      validate_only: Maybe(Type.Boolean()),
    }),
    documented: { otherResponses: { 207: Type.Object({ failures: Type.Array(TopicFailure) }) } },
    async handle(request) {
      const [cluster, { call, body }] = [Resource.of(request), request];
      if (new Set(body.data.map(({ topic_name }) => topic_name)).size < body.data.length)
        throw invalid("data", "a topic is given twice.");
      const outcomes = await mapConcurrently(body.data, ({ topic_name, configs }) =>
        change(call, topicOwner(cluster, topic_name), configs, body.validate_only).then(
          () => [],
          (error: unknown) => [{ topic_name, ...failureBody(failureOf(error), "v3") }],
        ),
      );
      const failures = outcomes.flat();
      return failures.length === 0 ? NO_CONTENT : new Reply(207, JSON.stringify({ failures }));
    },
  }),
  route({
    method: "GET",
    path: `${CLUSTER}/brokers/${EVERY}/configs`,
    summary: "Lists the configs of every live broker.",
    access: "checked",
    documented: returnsList("BrokerConfig"),
    async handle(request) {
      const [cluster, { call }] = [Resource.of(request), request];
      const views = await mapConcurrently(call.brokers.liveIds, (id) =>
        viewsOf(call, brokerOwner(cluster, id)).catch(skipIf("NOT_FOUND")),
      );
      return cluster.item("brokers", EVERY).part("configs").list("BrokerConfig", views.flat());
    },
  }),
];

export const configRoutes = [
  ...configRoutesAt(`${TOPIC}/configs`, "TopicConfig", "a topic's", (request) =>
    topicOwner(Resource.of(request), request.param("topic")),
  ),
  ...configRoutesAt(`${BROKER}/configs`, "BrokerConfig", "a broker's", (request) =>
    brokerOwner(Resource.of(request), request.numberParam("broker_id")),
  ),
  ...configRoutesAt(`${CLUSTER}/broker-configs`, "ClusterConfig", "the brokers' shared", (request) =>
    clusterOwner(Resource.of(request)),
  ),
  ...routesForAll,
];
