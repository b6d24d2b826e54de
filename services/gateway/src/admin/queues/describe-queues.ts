import { groupConfigOf, groupSettings } from "@millrace/metadata";
import { DescribeShareGroupOffsets, ErrorCode, ListGroups, ShareGroupDescribe } from "@millrace/protocol";
import { BrokerService } from "@millrace/rpc";
import { groupBy } from "@millrace/runtime";
import { INTERNAL_PRINCIPAL } from "@millrace/security";
import { sendToAllBrokers } from "../../kafka/all-brokers.ts";
import { callBroker } from "../../kafka/call-broker.ts";
import { type ClusterAccess, KafkaClient } from "../../kafka/client.ts";
import { mapConcurrently } from "../../kafka/concurrency.ts";
import { leaderOf } from "../../kafka/leaders.ts";
import { availableOffsets, EARLIEST, LATEST } from "../../kafka/offsets.ts";
import { choosePartitions } from "../../kafka/topics.ts";
import { failureOf, fromKafka, isTransient, succeeded } from "../../messages/errors.ts";
import { comparePartitions, compareText, keyOf, sum } from "../../messages/topic-partitions.ts";
import type { JobCounts, Queue, QueuePartition, TopicPartition } from "../../messages/types.ts";
import { checkName } from "../../messages/validation.ts";
import { queueSubject } from "../../queue/receipt.ts";
import type { Handler } from "../handler.ts";

const LEADER_TIMEOUT_MS = 3000;
const MAX_MEASURED_QUEUES = 1000;

interface StoredPartition extends TopicPartition {
  /** These are -1 where they are not known. */
  readonly startOffset: number;
  readonly lag: number;
}

/** Empty if the queue has none. Every dead letter names it, so it is no secret from those who may describe the queue. */
export function deadLetterTopicOf({ image }: KafkaClient, queue: string): string {
  return groupConfigOf(image, queue, groupSettings(image.members("coordinator").values(), new Map()))
    .deadLetterTopic;
}

/** The partitions that the queue reads or has read, in the topics that the caller may describe. */
export async function storedPartitionsOf(client: KafkaClient, queue: string): Promise<StoredPartition[]> {
  const { groups } = await client.request(DescribeShareGroupOffsets, {
    groups: [{ groupId: queue, topics: null }],
  });
  return succeeded(groups[0], queueSubject(queue), "queue")
    .topics.flatMap(({ topicName: topic, partitions }) =>
      partitions.map(({ partitionIndex: partition, startOffset, lag }) => ({
        topic,
        partition,
        startOffset,
        lag,
      })),
    )
    .sort(comparePartitions);
}

/** The coordinator knows how many jobs are unfinished, and only the leaders know what those are doing. */
async function partitionsOf(client: KafkaClient, queue: string): Promise<QueuePartition[]> {
  const stored = await storedPartitionsOf(client, queue);
  const started = stored.filter(({ startOffset, lag }) => startOffset >= 0 && lag >= 0);
  const asked = [...groupBy(started, (at) => leaderOf(client, at))].map(async ([brokerId, partitions]) => {
    const request = { caller: client.origin, groupId: queue, partitions };
    try {
      return (
        await callBroker(client, brokerId, BrokerService.describeSharePartitions, request, LEADER_TIMEOUT_MS)
      ).partitions;
    } catch (error) {
      if (isTransient(error)) return [];
      throw error;
    }
  });
  const answers = new Map((await Promise.all(asked)).flat().map((answer) => [keyOf(answer), answer]));
  return stored.map(({ topic, partition, startOffset, lag }) => {
    const at = { topic, partition, startOffset: startOffset < 0 ? undefined : startOffset };
    const answer = answers.get(keyOf(at));
    if (answer === undefined) return { ...at, counts: null };
    const { acquired: inFlight, delayed, deadLetterPending: deadPending, oldestAgeMs } = answer;
    const waiting = Math.max(lag - inFlight - delayed - deadPending, 0);
    const oldestSeconds = oldestAgeMs < 0 || lag === 0 ? undefined : oldestAgeMs / 1000;
    return { ...at, counts: { waiting, inFlight, delayed, deadPending, oldestSeconds } };
  });
}

function totalOf(partitions: readonly QueuePartition[]): JobCounts {
  const all = partitions.flatMap(({ counts }) => counts ?? []);
  const ages = all.flatMap(({ oldestSeconds }) => oldestSeconds ?? []);
  return {
    waiting: sum(all.map(({ waiting }) => waiting)),
    inFlight: sum(all.map(({ inFlight }) => inFlight)),
    delayed: sum(all.map(({ delayed }) => delayed)),
    deadPending: sum(all.map(({ deadPending }) => deadPending)),
    oldestSeconds: ages.length === 0 ? undefined : ages.reduce((a, b) => Math.max(a, b)),
  };
}

async function recordCountOf(client: KafkaClient, name: string): Promise<number | undefined> {
  const topic = client.image.topics.get(name);
  if (topic === undefined) return undefined;
  const partitions = choosePartitions(topic, []);
  const starts = await availableOffsets(client, partitions, EARLIEST);
  const ends = await availableOffsets(client, partitions, LATEST);
  const count = sum(partitions.map((at) => (ends.get(at) ?? Number.NaN) - (starts.get(at) ?? Number.NaN)));
  return Number.isNaN(count) ? undefined : count;
}

/** Undefined if there is none. */
export async function findQueue(client: KafkaClient, name: string): Promise<Queue | undefined> {
  const [described] = (await client.request(ShareGroupDescribe, { groupIds: [checkName(name, "queue")] }))
    .groups;
  if (described?.errorCode === ErrorCode.GROUP_ID_NOT_FOUND) return undefined;
  const { groupState: state, members } = succeeded(described, queueSubject(name), "queue");
  const deadLetterTopic = deadLetterTopicOf(client, name);
  const [partitions, dead] = await Promise.all([
    partitionsOf(client, name),
    recordCountOf(client, deadLetterTopic),
  ]);
  return {
    name,
    state,
    members: members.map(({ memberId, clientId, clientHost, subscribedTopicNames }) => ({
      memberId,
      clientId,
      clientHost,
      topics: subscribedTopicNames.toSorted(compareText),
    })),
    partitions,
    counts: totalOf(partitions),
    deadLetterTopic,
    dead,
  };
}

export const describeQueue: Handler<"DescribeQueue"> = async (client, request) => {
  const queue = await findQueue(client, request.queue);
  if (queue !== undefined) return { queue };
  throw fromKafka({ errorCode: ErrorCode.GROUP_ID_NOT_FOUND }, queueSubject(request.queue), "queue");
};

async function summariesOf(client: KafkaClient): Promise<Queue[]> {
  if (!client.image.hasFeature("share.version")) return [];
  const filters = { statesFilter: [], typesFilter: ["share"] };
  const responses = await sendToAllBrokers(client, ListGroups, filters, "Listing queues");
  const states = new Map(
    responses.flatMap(({ groups }) => groups).map((each) => [each.groupId, each.groupState]),
  );
  return [...states]
    .map(([name, state]) => ({ name, state, members: [], partitions: [], counts: null, deadLetterTopic: "" }))
    .sort((a, b) => compareText(a.name, b.name));
}

/** The right to describe the cluster lists queues that the caller may not look into. Those stay as they are. */
function withDetails(client: KafkaClient, summaries: readonly Queue[]): Promise<Queue[]> {
  return mapConcurrently(summaries, async (summary) => {
    try {
      return (await findQueue(client, summary.name)) ?? summary;
    } catch (error) {
      if (failureOf(error).code === "PERMISSION_DENIED") return summary;
      throw error;
    }
  });
}

export const listQueues: Handler<"ListQueues"> = async (client, { includeDetails }) => {
  const summaries = await summariesOf(client);
  return { queues: includeDetails ? await withDetails(client, summaries) : summaries };
};

/** In the gateway's own name, as with the lag of groups. Only /metrics, on the health port, shows the result. */
export async function measureQueues(cluster: ClusterAccess, signal: AbortSignal): Promise<Queue[]> {
  const client = new KafkaClient(
    cluster,
    { principal: INTERNAL_PRINCIPAL, clientAddress: "", clientId: "" },
    signal,
  );
  return withDetails(client, (await summariesOf(client)).slice(0, MAX_MEASURED_QUEUES));
}
