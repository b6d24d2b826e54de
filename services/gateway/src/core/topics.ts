import type { Topic as KnownTopic } from "@millrace/metadata";
import { ErrorCode, Metadata } from "@millrace/protocol";
import { checkTopic } from "./checks.ts";
import { GatewayError, succeeded } from "./failure.ts";
import type { TopicPartition } from "./messages.ts";
import { compareText } from "./partitions.ts";
import type { Session } from "./session.ts";

/** About two seconds of pauses, in which a new topic gets its leaders and reaches this gateway. */
const MAX_ATTEMPTS = 14;

export const topicSubject = (name: string): string => `Topic "${name}"`;

/** Every topic that the caller may describe, in order of name. */
export async function visibleTopics(session: Session): Promise<KnownTopic[]> {
  const { topics } = await session.ask(Metadata, { topics: null, allowAutoTopicCreation: false });
  return topics
    .flatMap(({ topicId }) => session.image.topicById(topicId) ?? [])
    .sort((a, b) => compareText(a.name, b.name));
}

/** Gives the gateway's image a moment to show a change, so that the caller's next call sees it. */
export async function catchUp(session: Session, isShown: () => boolean): Promise<void> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS && !isShown(); attempt++) await session.pause(attempt);
}

/** Asks a broker, which also decides whether the caller may know of the topic. */
export async function findTopic(
  session: Session,
  name: string,
  field = "topic",
  mayCreate = false,
): Promise<KnownTopic> {
  const request = { topics: [{ name: checkTopic(name, field) }], allowAutoTopicCreation: mayCreate };
  const { zooKeeper } = session.core.link;
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const [answer] = (await session.ask(Metadata, request)).topics;
    const known = session.image.topics.get(name);
    const isBrokerBehind = answer?.errorCode === ErrorCode.UNKNOWN_TOPIC_OR_PARTITION && known !== undefined;
    if (answer?.errorCode !== ErrorCode.LEADER_NOT_AVAILABLE && !isBrokerBehind) {
      const { topicId, partitions } = succeeded(answer, topicSubject(name), field);
      if (known?.id === topicId && known.partitions.length >= partitions.length) return known;
    }
    if (mayCreate && known === undefined && zooKeeper.isUnusable) break;
    await session.pause(attempt);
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
