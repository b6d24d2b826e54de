import type { TopicId, TopicPartition } from "@millrace/metadata";
import { ErrorCode, type Int64, textBytes } from "@millrace/protocol";
import { growthKindOf, type ShardMemory } from "../../memory/limits.ts";
import type { GroupOffsets } from "../../offsets/group-offsets.ts";
import { offsetBytes } from "../../offsets/offset-map.ts";
import type { CommittedOffset, OffsetEntry } from "../../offsets/records.ts";
import { type Group, type GroupContext, groupBytes, type OffsetCommitter } from "./group.ts";

export interface NewOffset extends TopicPartition {
  readonly value: CommittedOffset;
}

export function newOffset(
  { topic, partition, topicId }: TopicPartition & { readonly topicId: TopicId },
  requested: { committedOffset: Int64; committedLeaderEpoch: number; committedMetadata: string | null },
  commitTimestampMs: number,
  expireTimestampMs: number,
): NewOffset {
  const { committedOffset: offset, committedLeaderEpoch: leaderEpoch } = requested;
  const metadata = requested.committedMetadata ?? "";
  return {
    topic,
    partition,
    value: { offset, leaderEpoch, metadata, commitTimestampMs, expireTimestampMs, topicId },
  };
}

export interface Commit extends OffsetCommitter {
  readonly groupId: string;
  readonly offsets: readonly NewOffset[];
}

/** Gives one code for each offset. */
export function commitOffsets(context: GroupContext, group: Group | undefined, commit: Commit): ErrorCode[] {
  const { groupId, offsets, producer } = commit;
  const refusal = checkCommitter(group, commit);
  if (refusal !== ErrorCode.NONE) return offsets.map(() => refusal);

  const { settings, writer, memory } = context;
  const fits = ({ value }: NewOffset): boolean =>
    value.metadata.length <= settings["offset.metadata.max.bytes"];
  const fitting = offsets.filter(fits);
  const noRoom = checkMemory(memory, group?.offsets, { ...commit, offsets: fitting });
  if (noRoom !== ErrorCode.NONE) return offsets.map(() => noRoom);
  const entries = fitting.map((offset): OffsetEntry => ({ kind: "offset", groupId, ...offset }));
  if (!writer.tryAppend(entries, producer)) return offsets.map(() => ErrorCode.INVALID_COMMIT_OFFSET_SIZE);
  return offsets.map((offset) => (fits(offset) ? ErrorCode.NONE : ErrorCode.OFFSET_METADATA_TOO_LARGE));
}

function checkCommitter(group: Group | undefined, commit: Commit): ErrorCode {
  if (group?.type === "share") return group.validateOffsetCommit(commit);
  // Clients that assign partitions themselves, and admin tools, commit with no generation.
  if (commit.generationId < 0 && (group === undefined || group.isEmpty)) return ErrorCode.NONE;
  return group?.validateOffsetCommit(commit) ?? ErrorCode.GROUP_ID_NOT_FOUND;
}

/** Whether there is memory for a commit to one group. One that only replaces offsets needs none. */
function checkMemory(memory: ShardMemory, held: GroupOffsets | undefined, commit: Commit): ErrorCode {
  const { groupId, offsets, producer } = commit;
  if (offsets.length === 0) return ErrorCode.NONE;
  const groupIdBytes = textBytes(groupId);
  let addedBytes = held === undefined ? groupBytes(groupId) : 0;
  let pendingBytes = 0;
  let lastTopic: string | undefined;
  for (const offset of offsets) {
    const { topic, value } = offset;
    const isFirstOfTopic = topic !== lastTopic;
    lastTopic = topic;
    const old = held?.get(offset);
    // What shrinks is not counted, since a request can name it any number of times.
    if (old !== undefined) addedBytes += Math.max(textBytes(value.metadata) - textBytes(old.metadata), 0);
    else addedBytes += offsetBytes(groupIdBytes, offset, value, isFirstOfTopic && !held?.hasTopic(topic));
    if (producer) pendingBytes += offsetBytes(groupIdBytes, offset, value, isFirstOfTopic);
  }
  if (!memory.admits("offsets", addedBytes, growthKindOf(addedBytes, held === undefined))) {
    return ErrorCode.INVALID_COMMIT_OFFSET_SIZE;
  }
  // Transactions end by themselves, so this is an error that clients retry.
  return memory.admits("open.transactions", pendingBytes, growthKindOf(pendingBytes, false))
    ? ErrorCode.NONE
    : ErrorCode.COORDINATOR_NOT_AVAILABLE;
}
