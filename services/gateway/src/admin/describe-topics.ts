import { isInternalTopic, type Topic as KnownTopic } from "@millrace/metadata";
import type { KafkaClient } from "../kafka/client.ts";
import {
  availableOffsets,
  checkPosition,
  EARLIEST,
  isReadCommitted,
  LATEST,
  resolvePosition,
} from "../kafka/offsets.ts";
import { choosePartitions, findTopic, noSuchPartition, visibleTopics } from "../kafka/topics.ts";
import { sum } from "../messages/topic-partitions.ts";
import type { Partition, Topic } from "../messages/types.ts";
import { remoteSizes } from "./backup.ts";
import type { Handler } from "./handler.ts";
import { leaderSizes } from "./log-dirs.ts";
import { countPartitions, isOffline } from "./partition-health.ts";

function viewOf({ image }: KafkaClient, { id, name, partitions }: KnownTopic): Topic {
  const [first] = partitions;
  return {
    name,
    id,
    internal: isInternalTopic(name),
    replicationFactor: first ? first.replicas.length - first.adding.length : 0,
    partitionCounts: countPartitions(partitions),
    partitions: partitions.map(({ index, leader, leaderEpoch, replicas, isr, offline, minIsr }) => ({
      partition: index,
      leader,
      leaderEpoch,
      replicas: [...replicas],
      isr: [...isr],
      offlineReplicas: replicas.filter(
        (broker) => offline.includes(broker) || !image.members("broker").has(broker),
      ),
      minIsr,
      startOffset: undefined,
      endOffset: undefined,
      sizeBytes: undefined,
    })),
  };
}

/** A sum with a part missing would look like a drop, so it is left unset. */
function total(
  partitions: readonly Partition[],
  valueFor: (partition: Partition) => number | undefined,
): number | undefined {
  const values = partitions.map(valueFor);
  return values.every((value) => value !== undefined) ? sum(values) : undefined;
}

async function withOffsetsAndSizes(client: KafkaClient, topics: readonly KnownTopic[]): Promise<Topic[]> {
  const led = topics.flatMap(({ name, partitions }) =>
    partitions.filter((state) => !isOffline(state)).map(({ index }) => ({ topic: name, partition: index })),
  );
  const [starts, ends, sizeOf, remote] = await Promise.all([
    availableOffsets(client, led, EARLIEST),
    availableOffsets(client, led, LATEST),
    leaderSizes(client, led),
    remoteSizes(client, led),
  ]);
  return topics.map((known) => {
    const topic = viewOf(client, known);
    const { name, partitions } = topic;
    for (const each of partitions) {
      const at = { topic: name, partition: each.partition };
      each.startOffset = starts.get(at);
      each.endOffset = ends.get(at);
      each.sizeBytes = sizeOf(at, each.leader);
      each.remoteSizeBytes = remote.get(at);
    }
    const [startSum, endOffsetSum] = [
      total(partitions, ({ startOffset }) => startOffset),
      total(partitions, ({ endOffset }) => endOffset),
    ];
    const recordCount =
      startSum === undefined || endOffsetSum === undefined ? undefined : endOffsetSum - startSum;
    return {
      ...topic,
      endOffsetSum,
      recordCount,
      sizeBytes: total(partitions, ({ sizeBytes }) => sizeBytes),
      remoteSizeBytes: total(partitions, ({ remoteSizeBytes }) => remoteSizeBytes),
    };
  });
}

export const listTopics: Handler<"ListTopics"> = async (client, request) => {
  const known = (await visibleTopics(client)).filter(
    ({ name }) => request.includeInternal || !isInternalTopic(name),
  );
  const topics = request.includeSizes
    ? await withOffsetsAndSizes(client, known)
    : known.map((topic) => viewOf(client, topic));
  return {
    topics: request.includePartitions ? topics : topics.map((topic) => ({ ...topic, partitions: [] })),
  };
};

export const describeTopic: Handler<"DescribeTopic"> = async (client, request) => {
  const [topic = null] = await withOffsetsAndSizes(client, [await findTopic(client, request.topic)]);
  return { topic };
};

export const listOffsets: Handler<"ListOffsets"> = async (client, request) => {
  const position = checkPosition(request.position, "position") ?? { latest: true };
  const partitions = choosePartitions(await findTopic(client, request.topic), request.partitions);
  return {
    offsets: await resolvePosition(client, partitions, position, isReadCommitted(request.isolation)),
  };
};

/** A topic without its offsets and sizes, which needs only one broker. */
export async function topicLayout(client: KafkaClient, name: string): Promise<Topic> {
  return viewOf(client, await findTopic(client, name));
}

/** The same for every topic that the caller may describe, but for internal ones. */
export async function topicLayouts(client: KafkaClient): Promise<Topic[]> {
  const topics = await visibleTopics(client);
  return topics.filter(({ name }) => !isInternalTopic(name)).map((topic) => viewOf(client, topic));
}

export async function partitionLayout(client: KafkaClient, name: string, index: number): Promise<Partition> {
  const topic = await findTopic(client, name);
  const partition = viewOf(client, topic).partitions[index];
  if (partition === undefined) throw noSuchPartition(topic, index, "partition");
  return partition;
}
