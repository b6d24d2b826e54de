import { Type } from "typebox";
import { alterConfigs, describeConfigs } from "../../core/admin/configs.ts";
import type { Config, ConfigResource } from "../../core/messages.ts";
import { type Exchange, NO_CONTENT, type Reply, type Route, route } from "../route.ts";
import { List, Maybe, Name, Strict, Text } from "../schemas.ts";
import { CLUSTER, notFound, Place } from "./resources.ts";
import { TOPIC } from "./topics.ts";

const SOURCES: Record<Config["source"], string> = {
  CONFIG_SOURCE_UNSPECIFIED: "UNKNOWN",
  CONFIG_SOURCE_TOPIC: "DYNAMIC_TOPIC_CONFIG",
  CONFIG_SOURCE_BROKER: "DYNAMIC_BROKER_CONFIG",
  CONFIG_SOURCE_ALL_BROKERS: "DYNAMIC_DEFAULT_BROKER_CONFIG",
  CONFIG_SOURCE_STATIC: "STATIC_BROKER_CONFIG",
  CONFIG_SOURCE_DEFAULT: "DEFAULT_CONFIG",
};

/** Whose configs a request is about. */
interface Owner {
  readonly place: Place;
  readonly resource: ConfigResource;
  /** What each config's view says of its owner. */
  readonly fields: object;
}

interface Change {
  readonly name: string;
  readonly value?: string | null;
  readonly operation?: string | null;
}

function configRoutesAt(
  path: string,
  kind: string,
  whose: string,
  ownerOf: (exchange: Exchange) => Owner,
): Route[] {
  const collection = path.slice(path.lastIndexOf("/") + 1);

  async function views(exchange: Exchange, names: string[]): Promise<object[]> {
    const { place, resource, fields } = ownerOf(exchange);
    const { configs } = await describeConfigs(exchange.call, { resource, names });
    return configs.map(({ name, value = null, source, readOnly, sensitive, synonyms }) =>
      place.item(collection, name).resource(kind, {
        ...fields,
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

  async function change(exchange: Exchange, asked: readonly Change[], validateOnly = false): Promise<Reply> {
    const changes = asked.map(({ name, value, operation }) => {
      const isRemoval = operation === "DELETE" || typeof value !== "string";
      return {
        name,
        value: value ?? "",
        operation: isRemoval ? ("CONFIG_OPERATION_DELETE" as const) : ("CONFIG_OPERATION_SET" as const),
      };
    });
    await alterConfigs(exchange.call, { resource: ownerOf(exchange).resource, changes, validateOnly });
    return NO_CONTENT;
  }

  const one = { path: `${path}/{name}`, access: "checked" } as const;
  return [
    route({
      method: "GET",
      path,
      summary: `Lists ${whose} configs.`,
      access: "checked",
      handle: async (exchange) =>
        ownerOf(exchange)
          .place.part(collection)
          .list(kind, await views(exchange, [])),
    }),
    route({
      method: "POST",
      path: `${path}:alter`,
      summary: `Sets or resets several of ${whose} configs, all or none.`,
      access: "checked",
      status: 204,
      body: Strict({
        data: List(
          Strict({ name: Name, value: Maybe(Text), operation: Maybe(Type.Enum(["SET", "DELETE"])) }),
          1,
        ),
        validate_only: Maybe(Type.Boolean()),
      }),
      handle: (exchange) => change(exchange, exchange.body.data, exchange.body.validate_only ?? false),
    }),
    route({
      ...one,
      method: "GET",
      summary: `Shows one of ${whose} configs.`,
      async handle(exchange) {
        const [view] = await views(exchange, [exchange.param("name")]);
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
      handle: (exchange) => change(exchange, [{ name: exchange.param("name"), value: exchange.body.value }]),
    }),
    route({
      ...one,
      method: "DELETE",
      summary: `Resets one of ${whose} configs to its default.`,
      status: 204,
      handle: (exchange) => change(exchange, [{ name: exchange.param("name") }]),
    }),
  ];
}

export const configRoutes = [
  ...configRoutesAt(`${TOPIC}/configs`, "TopicConfig", "a topic's", (exchange) => {
    const topic = exchange.param("topic");
    return {
      place: Place.of(exchange).item("topics", topic),
      resource: { topic },
      fields: { topic_name: topic },
    };
  }),
  ...configRoutesAt(`${CLUSTER}/brokers/{broker_id}/configs`, "BrokerConfig", "a broker's", (exchange) => {
    const brokerId = exchange.numberParam("broker_id");
    return {
      place: Place.of(exchange).item("brokers", brokerId),
      resource: { brokerId },
      fields: { broker_id: brokerId },
    };
  }),
  ...configRoutesAt(`${CLUSTER}/broker-configs`, "ClusterConfig", "the brokers' shared", (exchange) => ({
    place: Place.of(exchange),
    resource: { allBrokers: true },
    fields: { config_type: "BROKER" },
  })),
];
