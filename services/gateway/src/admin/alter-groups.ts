import { DeleteGroups, type Int64, OffsetDelete } from "@millrace/protocol";
import type { KafkaClient } from "../kafka/client.ts";
import { mapConcurrently } from "../kafka/concurrency.ts";
import {
  checkPosition,
  commitOffsets,
  committedOffsets,
  EARLIEST,
  groupSubject,
  LATEST,
  NO_MEMBERSHIP,
  offsetsAt,
  resolvePosition,
} from "../kafka/offsets.ts";
import { choosePartitions, findTopic } from "../kafka/topics.ts";
import { GatewayError, invalid, succeeded } from "../messages/errors.ts";
import { comparePartitions, keyOf, numbersByTopic, offsetIn } from "../messages/topic-partitions.ts";
import type { PartitionOffset, RequestOf, ResponseOf, TopicPartition } from "../messages/types.ts";
import { checkName, checkNotEmpty } from "../messages/validation.ts";
import { findGroup } from "./find-group.ts";
import type { Handler } from "./handler.ts";

type Reset = RequestOf<"ResetOffsets">;

export const deleteGroup: Handler<"DeleteGroup"> = async (client, { group }) => {
  if (group === "") await findGroup(client, group);
  const { results } = await client.request(DeleteGroups, { groupsNames: [group] }, { once: true });
  succeeded(results[0], groupSubject(group), "group");
  return {};
};

export const deleteOffsets: Handler<"DeleteOffsets"> = async (client, { group, topic, partitions }) => {
  const groupId = checkName(group, "group");
  const chosen = choosePartitions(await findTopic(client, topic), partitions);
  const topics = [
    { name: topic, partitions: chosen.map(({ partition }) => ({ partitionIndex: partition })) },
  ];
  const reply = await client.request(OffsetDelete, { groupId, topics });
  const response = succeeded(reply, groupSubject(group), "group");
  for (const entry of response.topics.flatMap((each) => each.partitions))
    succeeded(entry, `Partition ${topic}-${entry.partitionIndex}`, "topic");
  return {};
};

async function scopeOf(
  client: KafkaClient,
  { topics, toOffsets }: Reset,
  committed: readonly PartitionOffset[],
): Promise<TopicPartition[]> {
  if (toOffsets && topics.length > 0) throw invalid("topics", "it does not go with toOffsets.");
  const field = toOffsets ? "toOffsets.offsets" : "topics";
  const selections = toOffsets ? numbersByTopic(checkNotEmpty(toOffsets.offsets, field)) : topics;
  if (selections.length === 0 && committed.length === 0)
    throw invalid("topics", "the group has no offsets, so name the topics.");
  const chosen = await mapConcurrently(selections, async ({ topic, partitions }) =>
    choosePartitions(await findTopic(client, topic, field), partitions, field),
  );
  const scope = selections.length > 0 ? chosen.flat() : committed;
  return [...new Map(scope.map((at) => [keyOf(at), at])).values()].sort(comparePartitions);
}

async function targetsOf(
  client: KafkaClient,
  request: Reset,
  scope: readonly TopicPartition[],
  old: ReadonlyMap<string, Int64>,
): Promise<readonly Omit<PartitionOffset, "metadata">[]> {
  const { shiftBy, toOffsets } = request;
  const position = checkPosition(request.to, "to");
  if (position) return resolvePosition(client, scope, position);
  if (toOffsets) return toOffsets.offsets;
  if (shiftBy === undefined) throw invalid("target", "give to, shiftBy or toOffsets.");
  return scope.map((at) => {
    const offset = old.get(keyOf(at));
    if (offset !== undefined) return { ...at, offset: BigInt(offset) + BigInt(shiftBy) };
    const message = `shiftBy: partition ${keyOf(at)} has no committed offset to shift.`;
    throw new GatewayError("FAILED_PRECONDITION", message, { field: "shiftBy" });
  });
}

export async function resetOffsets(client: KafkaClient, request: Reset): Promise<ResponseOf<"ResetOffsets">> {
  const { group, execute } = request;
  const memberCount = (await findGroup(client, group))?.members.length ?? 0;
  if (execute && memberCount > 0) {
    const message = `${groupSubject(group)} has ${memberCount} active member(s). Stop them first.`;
    throw new GatewayError("FAILED_PRECONDITION", message, { field: "group" });
  }
  const committed = await committedOffsets(client, group);
  const old = new Map(committed.map((entry) => [keyOf(entry), entry.offset]));
  const scope = await scopeOf(client, request, committed);
  const targets = new Map(
    (await targetsOf(client, request, scope, old)).map((entry) => [keyOf(entry), entry.offset]),
  );
  const [starts, ends] = await Promise.all([
    offsetsAt(client, scope, EARLIEST),
    offsetsAt(client, scope, LATEST),
  ]);
  const changes = scope.map(({ topic, partition }, index) => {
    const key = keyOf({ topic, partition });
    const [start = 0, endOffset = 0] = [starts[index], ends[index]];
    return {
      topic,
      partition,
      oldOffset: old.get(key),
      newOffset: Math.min(Math.max(Number(targets.get(key) ?? start), start), endOffset),
      endOffset,
    };
  });
  const offsets = changes.map((change) => offsetIn(change, change.newOffset));
  if (execute) await commitOffsets(client, group, NO_MEMBERSHIP, offsets);
  return { changes, executed: execute, memberCount };
}
