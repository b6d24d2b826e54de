import type { Topic as KnownTopic } from "@millrace/metadata";
import { ErrorCode, Metadata } from "@millrace/protocol";
import { GatewayError, succeeded } from "../messages/errors.ts";
import { compareText } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";
import { checkTopic } from "../messages/validation.ts";
import type { KafkaClient } from "./client.ts";

/** About two seconds of back-off, in which a new topic gets its leaders and reaches this gateway. */
const MAX_ATTEMPTS = 14;

export const topicSubject = (name: string): string => `Topic "${name}"`;

/** Every topic that the caller may describe, in order of name. */
export async function visibleTopics(client: KafkaClient): Promise<KnownTopic[]> {
  const { topics } = await client.request(Metadata, { topics: null, allowAutoTopicCreation: false });
  return topics
    .flatMap(({ topicId }) => client.image.topicById(topicId) ?? [])
    .sort((a, b) => compareText(a.name, b.name));
}

/** Gives the gateway's image a moment to show a change, so that the caller's next call sees it. */
export async function waitForImage(client: KafkaClient, isShown: () => boolean): Promise<void> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS && !isShown(); attempt++) await client.backOff(attempt);
}

/** Asks a broker, which also decides whether the caller may know of the topic. */
export async function findTopic(
  client: KafkaClient,
  name: string,
  field = "topic",
  mayCreate = false,
): Promise<KnownTopic> {
  const request = { topics: [{ name: checkTopic(name, field) }], allowAutoTopicCreation: mayCreate };
  const { zooKeeper } = client.link;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const [answer] = (await client.request(Metadata, request)).topics;
    const known = client.image.topics.get(name);
    const isBrokerBehind = answer?.errorCode === ErrorCode.UNKNOWN_TOPIC_OR_PARTITION && known !== undefined;
    if (answer?.errorCode !== ErrorCode.LEADER_NOT_AVAILABLE && !isBrokerBehind) {
      const { topicId, partitions } = succeeded(answer, topicSubject(name), field);
      if (known?.id === topicId && known.partitions.length >= partitions.length) return known;
    }
    if (mayCreate && known === undefined && zooKeeper.isUnusable) break;
    await client.backOff(attempt);
  }
  if (mayCreate && zooKeeper.problem !== undefined)
    throw new GatewayError("UNAVAILABLE", `${topicSubject(name)} cannot be created. ${zooKeeper.problem}`);
  throw new GatewayError(
    "UNAVAILABLE",
    `${topicSubject(name)} has just changed, and the gateway has not caught up.`,
  );
}

export function noSuchPartition(
  { name, partitions }: KnownTopic,
  partition: number,
  field: string,
): GatewayError {
  const message = `${field}: topic "${name}" has partitions 0 to ${partitions.length - 1}, not ${partition}.`;
  return new GatewayError("NOT_FOUND", message, { field });
}

/** With no numbers, every partition. */
export function choosePartitions(
  topic: KnownTopic,
  numbers: readonly number[],
  field = "partitions",
): TopicPartition[] {
  const missing = numbers.find((partition) => topic.partitions[partition] === undefined);
  if (missing !== undefined) throw noSuchPartition(topic, missing, field);
  const chosen = numbers.length > 0 ? [...new Set(numbers)] : topic.partitions.map(({ index }) => index);
  return chosen.map((partition) => ({ topic: topic.name, partition }));
}
