import { type Static, Type } from "typebox";
import { alterConfigs, describeConfigs } from "../../core/admin/configs.ts";
import { listTopics } from "../../core/admin/topic-views.ts";
import { failureOf, invalid } from "../../core/failure.ts";
import type { Config, ConfigResource } from "../../core/messages.ts";
import type { Session } from "../../core/session.ts";
import { mapFew } from "../../core/waiting.ts";
import { failureBody } from "../errors.ts";
import { type Exchange, NO_CONTENT, Reply, type Route, route } from "../route.ts";
import { List, Maybe, Name, Strict, Text } from "../schemas.ts";
import { answersList, answersOne, type Fields } from "./replies.ts";
import { BROKER, CLUSTER, EVERY, notFound, Place, TOPIC } from "./resources.ts";

/** The configs of this many topics are in memory at once, in a list of all. */
const TOPICS_PER_PAGE = 32;

const SOURCES: Record<Config["source"], string> = {
  CONFIG_SOURCE_UNSPECIFIED: "UNKNOWN",
  CONFIG_SOURCE_TOPIC: "DYNAMIC_TOPIC_CONFIG",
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
  readonly collection: Place;
  view(config: SharedFields): object;
}

function topicOwner(cluster: Place, topic: string): Owner {
  const place = cluster.item("topics", topic);
  return {
    resource: { topic },
    collection: place.part("configs"),
    view: (config) =>
      place.item("configs", config.name).resource("TopicConfig", { topic_name: topic, ...config }),
  };
}

function brokerOwner(cluster: Place, brokerId: number): Owner {
  const place = cluster.item("brokers", brokerId);
  return {
    resource: { brokerId },
    collection: place.part("configs"),
    view: (config) =>
      place.item("configs", config.name).resource("BrokerConfig", { broker_id: brokerId, ...config }),
  };
}

function clusterOwner(cluster: Place): Owner {
  return {
    resource: { allBrokers: true },
    collection: cluster.part("broker-configs"),
    view: (config) =>
      cluster
        .item("broker-configs", config.name)
        .resource("ClusterConfig", { config_type: "BROKER", ...config }),
  };
}

async function viewsOf(session: Session, { resource, view }: Owner, names: string[] = []): Promise<object[]> {
  const { configs } = await describeConfigs(session, { resource, names });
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
async function requireKnown(session: Session, resource: ConfigResource, changes: Changes): Promise<void> {
  if (resource.topic === undefined) return;
  const { configs } = await describeConfigs(session, { resource, names: [] });
  const unknown = changes.find(({ name }) => !configs.some((config) => config.name === name));
  if (unknown) throw notFound(`Config ${unknown.name}`, "name");
}

async function change(
  session: Session,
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
  await requireKnown(session, resource, asked);
  if (changes.length > 0)
    await alterConfigs(session, { resource, changes, validateOnly: validateOnly ?? false });
  return NO_CONTENT;
}

function configRoutesAt(
  path: string,
  kind: ConfigKind,
  whose: string,
  ownerOf: (exchange: Exchange) => Owner,
): Route[] {
  const one = { path: `${path}/{name}`, access: "checked" } as const;
  return [
    route({
      method: "GET",
      path,
      summary: `Lists ${whose} configs.`,
      access: "checked",
      documented: answersList(kind),
      async handle(exchange) {
        const owner = ownerOf(exchange);
        return owner.collection.list(kind, await viewsOf(exchange.call, owner));
      },
    }),
    route({
      method: "POST",
      path: `${path}:alter`,
      summary: `Sets or resets several of ${whose} configs, all or none.`,
      access: "checked",
      status: 204,
      body: Strict({ data: List(Change), validate_only: Maybe(Type.Boolean()) }),
      handle: (exchange) =>
        change(exchange.call, ownerOf(exchange), exchange.body.data, exchange.body.validate_only),
    }),
    route({
      ...one,
      method: "GET",
      summary: `Shows one of ${whose} configs.`,
      documented: answersOne(kind),
      async handle(exchange) {
        const [view] = await viewsOf(exchange.call, ownerOf(exchange), [exchange.param("name")]);
        if (view === undefined) throw notFound(`Config ${exchange.param("name")}`, "name");
        return view;
      },
    }),
    route({
      ...one,
      method: "PUT",
      summary: `Sets one of ${whose} configs.`,
      status: 204,
      body: Strict({ value: Type.Union([Text, Type.Null()]) }),
      handle: (exchange) =>
        change(exchange.call, ownerOf(exchange), [
          { name: exchange.param("name"), value: exchange.body.value },
        ]),
    }),
    route({
      ...one,
      method: "DELETE",
      summary: `Resets one of ${whose} configs to its default.`,
      status: 204,
      handle: (exchange) => change(exchange.call, ownerOf(exchange), [{ name: exchange.param("name") }]),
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

async function* everyTopicsConfigs(session: Session, cluster: Place): AsyncGenerator<object[]> {
  const { topics } = await listTopics(session, {
    includeInternal: false,
    includePartitions: false,
    includeSizes: false,
  });
  for (let start = 0; start < topics.length; start += TOPICS_PER_PAGE) {
    const views = await mapFew(topics.slice(start, start + TOPICS_PER_PAGE), ({ name }) =>
      viewsOf(session, topicOwner(cluster, name)).catch(skipIf("NOT_FOUND", "PERMISSION_DENIED")),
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
    documented: answersList("TopicConfig"),
    async handle(exchange) {
      const cluster = Place.of(exchange);
      const pages = everyTopicsConfigs(exchange.call, cluster);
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
    async handle(exchange) {
      const [cluster, { call, body }] = [Place.of(exchange), exchange];
      if (new Set(body.data.map(({ topic_name }) => topic_name)).size < body.data.length)
        throw invalid("data", "a topic is given twice.");
      const outcomes = await mapFew(body.data, ({ topic_name, configs }) =>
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
    documented: answersList("BrokerConfig"),
    async handle(exchange) {
      const [cluster, { call }] = [Place.of(exchange), exchange];
      const views = await mapFew(call.core.brokers.liveIds, (id) =>
        viewsOf(call, brokerOwner(cluster, id)).catch(skipIf("NOT_FOUND")),
      );
      return cluster.item("brokers", EVERY).part("configs").list("BrokerConfig", views.flat());
    },
  }),
];

export const configRoutes = [
  ...configRoutesAt(`${TOPIC}/configs`, "TopicConfig", "a topic's", (exchange) =>
    topicOwner(Place.of(exchange), exchange.param("topic")),
  ),
  ...configRoutesAt(`${BROKER}/configs`, "BrokerConfig", "a broker's", (exchange) =>
    brokerOwner(Place.of(exchange), exchange.numberParam("broker_id")),
  ),
  ...configRoutesAt(`${CLUSTER}/broker-configs`, "ClusterConfig", "the brokers' shared", (exchange) =>
    clusterOwner(Place.of(exchange)),
  ),
  ...routesForAll,
];
