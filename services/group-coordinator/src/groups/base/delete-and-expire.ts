import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import type { Group } from "./group.ts";

function removeOffsets({ groupId, context }: Group, partitions: readonly TopicPartition[]): void {
  context.writer.append(
    partitions.map(({ topic, partition }) => ({ kind: "offset", groupId, topic, partition, value: null })),
  );
}

export function deleteGroup(group: Group | undefined): ErrorCode {
  if (group === undefined) return ErrorCode.GROUP_ID_NOT_FOUND;
  if (!group.isEmpty) return ErrorCode.NON_EMPTY_GROUP;
  removeOffsets(group, group.offsets.partitions());
  group.appendTombstones();
  return ErrorCode.NONE;
}

/** Gives one code for the whole group, or one for each partition. */
export function deleteOffsets(
  group: Group | undefined,
  partitions: readonly TopicPartition[],
): ErrorCode | ErrorCode[] {
  if (group === undefined) return ErrorCode.GROUP_ID_NOT_FOUND;
  const errorCode = group.validateOffsetDelete();
  if (errorCode !== ErrorCode.NONE) return errorCode;
  const subscribed = group.subscribedTopics();
  const isFree = ({ topic }: TopicPartition): boolean => subscribed !== undefined && !subscribed.has(topic);
  const isHeld = (each: TopicPartition): boolean =>
    group.offsets.get(each) !== undefined || group.offsets.isPending(each);
  removeOffsets(group, partitions.filter(isFree).filter(isHeld));
  return partitions.map((each) => (isFree(each) ? ErrorCode.NONE : ErrorCode.GROUP_SUBSCRIBED_TO_TOPIC));
}

/** A topic made later under the same name must not be read from the old one's offsets. */
export function deleteTopicOffsets(group: Group, topics: ReadonlySet<string>): void {
  const stale = group.offsets.partitions().filter(({ topic }) => topics.has(topic));
  removeOffsets(group, stale);
}

/** Drops the offsets that nobody has used for the retention time, and the group if it has nothing left. */
export function expireGroup(group: Group, nowMs: number): void {
  removeOffsets(group, expiredOffsets(group, nowMs));
  if (group.isIdle && group.offsets.isEmpty) deleteGroup(group);
}

function expiredOffsets(group: Group, nowMs: number): TopicPartition[] {
  const subscribed = group.subscribedTopics();
  const { retentionStartMs } = group;
  if (subscribed === undefined || retentionStartMs === undefined) return [];
  const retentionMs = group.context.settings["offsets.retention.minutes"] * 60_000;
  return group.offsets.partitions().filter((partition) => {
    const value = group.offsets.get(partition);
    if (value === undefined || subscribed.has(partition.topic) || group.offsets.isPending(partition))
      return false;
    if (value.expireTimestampMs !== -1) return nowMs >= value.expireTimestampMs;
    return nowMs - Math.max(value.commitTimestampMs, retentionStartMs) >= retentionMs;
  });
}
