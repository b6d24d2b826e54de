import { AlterShareGroupOffsets, ErrorCode } from "@millrace/protocol";
import { groupBy, sleep } from "@millrace/runtime";
import type { KafkaClient } from "../../kafka/client.ts";
import { mapConcurrently } from "../../kafka/concurrency.ts";
import { leaderOf } from "../../kafka/leaders.ts";
import { checkPosition, EARLIEST, LATEST, offsetsAt, resolvePosition } from "../../kafka/offsets.ts";
import { choosePartitions, findTopic } from "../../kafka/topics.ts";
import { GatewayError, invalid, succeeded } from "../../messages/errors.ts";
import { byTopic, comparePartitions, keyOf, numbersByTopic } from "../../messages/topic-partitions.ts";
import type { RequestOf, ResponseOf, TopicPartition } from "../../messages/types.ts";
import { Lease } from "../../queue/lease.ts";
import { queueSubject } from "../../queue/receipt.ts";
import { MEMBER_IDLE_MS } from "../../queue/receivers.ts";
import type { Handler } from "../handler.ts";
import { findQueue } from "./describe-queues.ts";

/** Gateways stay members for a moment after the last worker has stopped. */
const EMPTY_WITHIN_MS = MEMBER_IDLE_MS + 1000;
const RETRY_MS = 200;

type Change = ResponseOf<"ResetQueue">["changes"][number];

async function scopeOf(
  client: KafkaClient,
  { topics, toOffsets }: RequestOf<"ResetQueue">,
  known: readonly TopicPartition[],
): Promise<TopicPartition[]> {
  if (toOffsets.length > 0 && topics.length > 0) throw invalid("topics", "it does not go with toOffsets.");
  const field = toOffsets.length > 0 ? "toOffsets" : "topics";
  const selections = toOffsets.length > 0 ? numbersByTopic(toOffsets) : topics;
  if (selections.length === 0 && known.length === 0)
    throw invalid("topics", "the queue has read nothing yet, so name the topics.");
  const chosen = await mapConcurrently(selections, async ({ topic, partitions }) =>
    choosePartitions(await findTopic(client, topic, field), partitions, field),
  );
  const scope = selections.length > 0 ? chosen.flat() : known;
  return [
    ...new Map(
      scope.map(({ topic, partition }) => [keyOf({ topic, partition }), { topic, partition }]),
    ).values(),
  ].sort(comparePartitions);
}

export async function alterOffsets(
  client: KafkaClient,
  queue: string,
  changes: readonly Pick<Change, "topic" | "partition" | "newOffset">[],
): Promise<void> {
  const { clock, signal } = client;
  const topics = byTopic(changes, ({ partition, newOffset }) => ({
    partitionIndex: partition,
    startOffset: newOffset,
  })).map(({ name, partitions }) => ({ topicName: name, partitions }));
  const deadlineMs = clock.monotonicMs() + EMPTY_WITHIN_MS;
  for (;;) {
    const reply = await client.request(AlterShareGroupOffsets, { groupId: queue, topics });
    if (reply.errorCode !== ErrorCode.NON_EMPTY_GROUP || clock.monotonicMs() >= deadlineMs) {
      for (const { topicName, partitions } of succeeded(reply, queueSubject(queue), "queue").responses)
        for (const entry of partitions)
          succeeded(entry, `Partition ${topicName}-${entry.partitionIndex}`, "topics");
      return;
    }
    await sleep(clock, RETRY_MS, signal);
    signal.throwIfAborted();
  }
}

/** A leader would keep the old counts until the next worker came. A first fetch, for no records, makes it look. */
async function notifyLeaders(client: KafkaClient, queue: string, changes: readonly Change[]): Promise<void> {
  const all = changes.flatMap(({ topic, partition }) => {
    const topicId = client.image.topics.get(topic)?.id;
    return topicId === undefined ? [] : { topic, topicId, partition };
  });
  await Promise.all(
    [...groupBy(all, (at) => leaderOf(client, at))].map(
      ([brokerId, partitions]) =>
        new Lease(client, { queue, brokerId, partitions, maxRecords: 0, waitMs: 0, isFirst: true }).fetched,
    ),
  );
}

export const resetQueue: Handler<"ResetQueue"> = async (client, request) => {
  const { queue, toOffsets, execute } = request;
  const position = checkPosition(request.to, "to");
  if ((position === undefined) === (toOffsets.length === 0))
    throw invalid("to", "give to or toOffsets, and not both.");
  const found = await findQueue(client, queue);
  const inFlight = found?.counts?.inFlight ?? 0;
  if (execute && inFlight > 0) {
    const message = `${queueSubject(queue)} has ${inFlight} job(s) in flight. Stop its workers, and let their locks end.`;
    throw new GatewayError("FAILED_PRECONDITION", message, { field: "queue" });
  }
  const old = new Map(found?.partitions.map((at) => [keyOf(at), at.startOffset]));
  const scope = await scopeOf(client, request, found?.partitions ?? []);
  const wanted = position ? await resolvePosition(client, scope, position) : toOffsets;
  const targets = new Map(wanted.map((at) => [keyOf(at), Number(at.offset)]));
  const [starts, ends] = await Promise.all([
    offsetsAt(client, scope, EARLIEST),
    offsetsAt(client, scope, LATEST),
  ]);
  const changes = scope.map((at, index) => {
    const [start = 0, endOffset = 0] = [starts[index], ends[index]];
    const newOffset = Math.min(Math.max(targets.get(keyOf(at)) ?? start, start), endOffset);
    return { ...at, oldOffset: old.get(keyOf(at)), newOffset, endOffset };
  });
  if (!execute) return { changes, executed: false, memberCount: found?.members.length ?? 0 };
  await alterOffsets(client, queue, changes);
  await notifyLeaders(client, queue, changes);
  return { changes, executed: true, memberCount: 0 };
};
