import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { Group } from "../groups/group.ts";
import type { GroupShard } from "../groups/group-shard.ts";
import { CONSUMER_PROTOCOL, subscribedTopics } from "../groups/subscriptions.ts";

function removeOffsets({ groupId, context }: Group, partitions: readonly TopicPartition[]): void {
  context.journal.append(
    partitions.map(({ topic, partition }) => ({ kind: "offset", groupId, topic, partition, value: null })),
  );
}

export function deleteGroup(group: Group | undefined): ErrorCode {
  if (group === undefined) return ErrorCode.GROUP_ID_NOT_FOUND;
  if (group.state !== "Empty") return ErrorCode.NON_EMPTY_GROUP;
  removeOffsets(group, group.offsets.partitions());
  group.context.journal.append([{ kind: "group", groupId: group.groupId, value: null }]);
  return ErrorCode.NONE;
}

/** Gives one code for the whole group, or one for each partition. */
export function deleteOffsets(
  group: Group | undefined,
  partitions: readonly TopicPartition[],
): ErrorCode | ErrorCode[] {
  if (group === undefined) return ErrorCode.GROUP_ID_NOT_FOUND;
  if (group.state !== "Empty" && group.protocolType !== CONSUMER_PROTOCOL) return ErrorCode.NON_EMPTY_GROUP;
  const subscribed = subscribedTopics(group);
  const isFree = ({ topic }: TopicPartition): boolean => subscribed !== undefined && !subscribed.has(topic);
  const isHeld = (each: TopicPartition): boolean =>
    group.offsets.get(each) !== undefined || group.offsets.isPending(each);
  removeOffsets(group, partitions.filter(isFree).filter(isHeld));
  return partitions.map((each) => (isFree(each) ? ErrorCode.NONE : ErrorCode.GROUP_SUBSCRIBED_TO_TOPIC));
}

/** A topic made later under the same name must not be read from the old one's offsets. */
export function forgetTopics(shard: GroupShard, topics: ReadonlySet<string>): void {
  for (const group of shard.groups.values()) {
    const stale = group.offsets.partitions().filter(({ topic }) => topics.has(topic));
    removeOffsets(group, stale);
  }
}

/** Drops the offsets that nobody has used for the retention time, and groups with nothing left. */
export function expireGroups(shard: GroupShard): void {
  const nowMs = shard.context.clock.nowMs();
  for (const group of shard.groups.values()) {
    removeOffsets(group, expiredOffsets(group, nowMs));
    if (group.state === "Empty" && group.pending.size === 0 && group.offsets.isEmpty) deleteGroup(group);
  }
  shard.producers.forgetIdle(shard.context.clock.monotonicMs());
}

function expiredOffsets(group: Group, nowMs: number): TopicPartition[] {
  const subscribed = subscribedTopics(group);
  if (subscribed === undefined || (group.state !== "Empty" && group.state !== "Stable")) return [];
  const retentionMs = group.context.settings["offsets.retention.minutes"] * 60_000;
  const emptySinceMs = group.state === "Empty" ? group.stateTimestampMs : -1;
  return group.offsets.partitions().filter((partition) => {
    const value = group.offsets.get(partition);
    if (value === undefined || subscribed.has(partition.topic) || group.offsets.isPending(partition))
      return false;
    if (value.expireTimestampMs !== -1) return nowMs >= value.expireTimestampMs;
    return nowMs - Math.max(value.commitTimestampMs, emptySinceMs) >= retentionMs;
  });
}
