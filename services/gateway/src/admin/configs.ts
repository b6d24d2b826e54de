import { ConfigResourceType, ConfigSource, dynamicBrokerConfig } from "@millrace/metadata";
import { DescribeConfigs, IncrementalAlterConfigs, ListConfigResources } from "@millrace/protocol";
import type { KafkaClient } from "../kafka/client.ts";
import { topicSubject } from "../kafka/topics.ts";
import { GatewayError, invalid, succeeded } from "../messages/errors.ts";
import { compareText } from "../messages/topic-partitions.ts";
import type { Config, ConfigResource } from "../messages/types.ts";
import { checkNotEmpty, checkTopic } from "../messages/validation.ts";
import type { Handler } from "./handler.ts";
import { requireClusterAcl } from "./permissions.ts";

const { topic: TOPIC, group: GROUP, broker: BROKER } = ConfigResourceType;
const SOURCES: Readonly<Record<number, Config["source"]>> = {
  [ConfigSource.topic]: "CONFIG_SOURCE_TOPIC",
  [ConfigSource.group]: "CONFIG_SOURCE_GROUP",
  [ConfigSource.dynamicBroker]: "CONFIG_SOURCE_BROKER",
  [ConfigSource.dynamicDefault]: "CONFIG_SOURCE_ALL_BROKERS",
  [ConfigSource.static]: "CONFIG_SOURCE_STATIC",
  [ConfigSource.default]: "CONFIG_SOURCE_DEFAULT",
};
/** By Kafka's numbers. */
const TYPES = ["", "boolean", "string", "int", "short", "long", "double", "list", "class", "password"];
const OPERATIONS = {
  CONFIG_OPERATION_UNSPECIFIED: 0,
  CONFIG_OPERATION_SET: 0,
  CONFIG_OPERATION_DELETE: 1,
  CONFIG_OPERATION_APPEND: 2,
  CONFIG_OPERATION_SUBTRACT: 3,
};

const sourceOf = (code: number): Config["source"] => SOURCES[code] ?? "CONFIG_SOURCE_UNSPECIFIED";

function targetOf(resource: ConfigResource | null): {
  resourceType: number;
  resourceName: string;
  subject: string;
} {
  const { topic, group, brokerId, allBrokers } = resource ?? {};
  if (topic !== undefined)
    return {
      resourceType: TOPIC,
      resourceName: checkTopic(topic, "resource.topic"),
      subject: topicSubject(topic),
    };
  if (group !== undefined)
    return { resourceType: GROUP, resourceName: group, subject: `Group ${JSON.stringify(group)}` };
  if (brokerId !== undefined)
    return { resourceType: BROKER, resourceName: String(brokerId), subject: `Broker ${brokerId}` };
  if (allBrokers) return { resourceType: BROKER, resourceName: "", subject: "The brokers' defaults" };
  throw invalid("resource", "give a topic, a group, a brokerId or allBrokers.");
}

export function noSuchBroker(brokerId: number, field: string): GatewayError {
  return new GatewayError("NOT_FOUND", `${field}: broker ${brokerId} is not live.`, { field });
}

/** A broker that is down, or has never run, cannot be asked. What has been set for its id is known all the same. */
async function storedConfigs(
  client: KafkaClient,
  brokerId: number,
  names: readonly string[],
): Promise<Config[]> {
  const stored = Object.entries(client.image.config("brokers", String(brokerId)));
  if (stored.length === 0) throw noSuchBroker(brokerId, "resource.brokerId");
  await requireClusterAcl(client, "OPERATION_DESCRIBE_CONFIGS");
  return stored
    .filter(([name]) => names.length === 0 || names.includes(name))
    .sort(([a], [b]) => compareText(a, b))
    .map(([name, value]) => {
      // A value of unknown meaning might be a secret.
      const sensitive = dynamicBrokerConfig(name) === undefined;
      const shown = { name, value: sensitive ? undefined : value, source: "CONFIG_SOURCE_BROKER" } as const;
      return { ...shown, readOnly: false, sensitive, type: "", documentation: "", synonyms: [shown] };
    });
}

export const describeConfigs: Handler<"DescribeConfigs"> = async (client, { resource, names }) => {
  const { subject, ...target } = targetOf(resource);
  const brokerId = resource?.brokerId;
  if (brokerId !== undefined && !client.image.members("broker").has(brokerId))
    return { configs: await storedConfigs(client, brokerId, names) };
  const resources = [{ ...target, configurationKeys: names.length > 0 ? names : null }];
  const { results } = await client.request(
    DescribeConfigs,
    { resources, includeSynonyms: true, includeDocumentation: true },
    { brokerId },
  );
  const configs = succeeded(results[0], subject, "resource").configs.map((config) => ({
    name: config.name,
    value: config.value ?? undefined,
    source: sourceOf(config.configSource),
    readOnly: config.readOnly,
    sensitive: config.isSensitive,
    type: TYPES[config.configType] ?? "",
    documentation: config.documentation ?? "",
    synonyms: config.synonyms.map(({ name, value, source }) => ({
      name,
      value: value ?? undefined,
      source: sourceOf(source),
    })),
  }));
  return { configs: configs.sort((a, b) => compareText(a.name, b.name)) };
};

export const alterConfigs: Handler<"AlterConfigs"> = async (client, { resource, changes, validateOnly }) => {
  const { subject, ...target } = targetOf(resource);
  const configs = checkNotEmpty(changes, "changes").map(({ name, value, operation }) => ({
    name,
    configOperation: OPERATIONS[operation],
    value: operation === "CONFIG_OPERATION_DELETE" ? null : value,
  }));
  const { responses } = await client.request(IncrementalAlterConfigs, {
    resources: [{ ...target, configs }],
    validateOnly,
  });
  succeeded(responses[0], subject, "changes");
  return {};
};

export const listConfigResources: Handler<"ListConfigResources"> = async (client) => {
  const reply = await client.request(ListConfigResources, { resourceTypes: [TOPIC, BROKER, GROUP] });
  const resources = succeeded(reply, "Listing what has configs")
    .configResources.toSorted(
      (a, b) => a.resourceType - b.resourceType || compareText(a.resourceName, b.resourceName),
    )
    .map(({ resourceType, resourceName: name }): ConfigResource => {
      if (resourceType === BROKER) return { brokerId: Number(name) };
      return resourceType === TOPIC ? { topic: name } : { group: name };
    });
  return { resources };
};
