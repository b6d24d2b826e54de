/** Decides what of a backup's metadata fits the cluster that it is restored into. Nothing here does I/O. */
import type { Api } from "@millrace/client";
import {
  type ConfigValues,
  DEFAULT_ENTITY,
  type EntityConfig,
  FIRST_PRODUCER_ID_CONFIG,
  RESTORE_SOURCE_CONFIG,
  TOPIC_CONFIGS_BY_NAME,
} from "@millrace/metadata";
import type { TopicPlan } from "@millrace/remote";
import type { MetadataCopy } from "@millrace/zookeeper";

/** Throttles name the old cluster's brokers, or belong to a reassignment that is not restored. */
const NEVER_RESTORED = /\.replication\.throttled\.(replicas|rate)$/;
const NEEDS_STORE = /^remote\.(storage\.enable|log\.copy\.disable|log\.delete\.on\.disable)$/;
const PART_BYTES = 1024 * 1024;
const PART_WEIGHT = 2000;

export interface Destination {
  readonly brokerCount: number;
  readonly hasStore: boolean;
  /** Told of everything that is left out or changed. */
  note(text: string): void;
}

function listOf(values: ConfigValues): Api.RestoredValue[] {
  return Object.entries(values).map(([name, value]) => ({ name, value }));
}

/** Returns a function that describes a topic of this metadata. */
export function topicDescriber(copy: MetadataCopy, to: Destination): (plan: TopicPlan) => Api.RestoredTopic {
  const configs = new Map(
    copy.configs.flatMap(({ type, name, values }) => (type === "topics" ? [[name, values] as const] : [])),
  );
  const firstPartitions = new Map(copy.topics.map(({ id, partitions }) => [id, partitions[0]]));
  return ({ topic, partitions }) => {
    const { replicas = [], adding = [] } = firstPartitions.get(topic.id) ?? {};
    const replicationFactor = Math.max(replicas.length - adding.length, 1);
    if (replicationFactor > to.brokerCount)
      to.note(
        `Topics that had ${replicationFactor} replicas get one on each broker, as the cluster has fewer.`,
      );
    const kept = listOf(configs.get(topic.name) ?? {}).filter(({ name, value }) => {
      if (NEVER_RESTORED.test(name) || name === RESTORE_SOURCE_CONFIG) return false;
      if (!to.hasStore && NEEDS_STORE.test(name)) {
        to.note(
          "Tiered topics are restored to the brokers' disks, as the cluster has no remote.storage.url.",
        );
        return false;
      }
      const isValid = TOPIC_CONFIGS_BY_NAME.get(name)?.type.parse(value) !== undefined;
      if (!isValid) to.note(`The config ${name}=${value} is left out, as a topic cannot be created with it.`);
      return isValid;
    });
    return { name: topic.name, partitionCount: partitions.length, replicationFactor, configs: kept };
  };
}

function brokerDefaults(values: ConfigValues, to: Destination): Api.RestoredValue[] {
  return listOf(values).filter(({ name, value }) => {
    const isTooHigh = name === "default.replication.factor" && Number(value) > to.brokerCount;
    if (isTooHigh) to.note(`${name}=${value} is left out, as the cluster has fewer brokers.`);
    return !isTooHigh && !NEVER_RESTORED.test(name) && name !== FIRST_PRODUCER_ID_CONFIG;
  });
}

/** Users, quotas, tokens, groups' configs and the brokers' defaults. */
export function entitiesOf(configs: readonly EntityConfig[], to: Destination): Api.RestoredEntity[] {
  return configs.flatMap(({ type, name, values }) => {
    if (type === "topics") return [];
    if (type !== "brokers") return { type, name, values: listOf(values) };
    if (name === DEFAULT_ENTITY) return { type, name, values: brokerDefaults(values, to) };
    if (Object.keys(values).some((each) => !NEVER_RESTORED.test(each)))
      to.note(
        `The dynamic configs of broker ${name} are left out. Only the defaults for all brokers are restored.`,
      );
    return [];
  });
}

/** Groups items into requests of about a megabyte, with a bound on some weight too. */
export function inParts<Item>(items: readonly Item[], weightOf: (item: Item) => number = () => 1): Item[][] {
  const parts: Item[][] = [];
  let [sizeBytes, weight] = [Infinity, 0];
  for (const item of items) {
    if (sizeBytes > PART_BYTES || weight + weightOf(item) > PART_WEIGHT) {
      parts.push([]);
      [sizeBytes, weight] = [0, 0];
    }
    parts.at(-1)?.push(item);
    sizeBytes += JSON.stringify(item).length;
    weight += weightOf(item);
  }
  return parts;
}
