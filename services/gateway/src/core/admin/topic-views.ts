import { isInternalTopic, type Topic as KnownTopic } from "@millrace/metadata";
import type { Answer, Asked, Partition, Topic } from "../messages.ts";
import {
  checkPosition,
  EARLIEST,
  glanceAtOffsets,
  LATEST,
  resolvePosition,
  seesOnlyCommitted,
} from "../offsets.ts";
import { sum } from "../partitions.ts";
import type { Session } from "../session.ts";
import { choosePartitions, findTopic, noSuchPartition, visibleTopics } from "../topics.ts";
import { countPartitions, isOffline } from "./health.ts";
import { leaderSizes } from "./log-dirs.ts";

function viewOf({ image }: Session, { id, name, partitions }: KnownTopic): Topic {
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

async function measured(session: Session, topics: readonly KnownTopic[]): Promise<Topic[]> {
  const led = topics.flatMap(({ name, partitions }) =>
    partitions.filter((state) => !isOffline(state)).map(({ index }) => ({ topic: name, partition: index })),
  );
  const [starts, ends, sizeOf] = await Promise.all([
    glanceAtOffsets(session, led, EARLIEST),
    glanceAtOffsets(session, led, LATEST),
    leaderSizes(session, led),
  ]);
  return topics.map((known) => {
    const topic = viewOf(session, known);
    const { name, partitions } = topic;
    for (const each of partitions) {
      const at = { topic: name, partition: each.partition };
      each.startOffset = starts.get(at);
      each.endOffset = ends.get(at);
      each.sizeBytes = sizeOf(at, each.leader);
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
    };
  });
}

export async function listTopics(
  session: Session,
  request: Asked<"ListTopics">,
): Promise<Answer<"ListTopics">> {
  const known = (await visibleTopics(session)).filter(
    ({ name }) => request.includeInternal || !isInternalTopic(name),
  );
  const topics = request.includeSizes
    ? await measured(session, known)
    : known.map((topic) => viewOf(session, topic));
  return {
    topics: request.includePartitions ? topics : topics.map((topic) => ({ ...topic, partitions: [] })),
  };
}

export async function describeTopic(
  session: Session,
  request: Asked<"DescribeTopic">,
): Promise<Answer<"DescribeTopic">> {
  const [topic = null] = await measured(session, [await findTopic(session, request.topic)]);
  return { topic };
}

export async function listOffsets(
  session: Session,
  request: Asked<"ListOffsets">,
): Promise<Answer<"ListOffsets">> {
  const position = checkPosition(request.position, "position") ?? { latest: true };
  const partitions = choosePartitions(await findTopic(session, request.topic), request.partitions);
  return {
    offsets: await resolvePosition(session, partitions, position, seesOnlyCommitted(request.isolation)),
  };
}

/** A topic without its offsets and sizes, which needs only one broker. */
export async function topicLayout(session: Session, name: string): Promise<Topic> {
  return viewOf(session, await findTopic(session, name));
}

export async function partitionLayout(session: Session, name: string, index: number): Promise<Partition> {
  const topic = await findTopic(session, name);
  const partition = viewOf(session, topic).partitions[index];
  if (partition === undefined) throw noSuchPartition(topic, index, "partition");
  return partition;
}
