import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode, textBytes } from "@millrace/protocol";
import type { GroupShard } from "../groups/group-shard.ts";
import type { CommittedOffset } from "../groups/records.ts";
import { groupBytes } from "../groups/sizes.ts";
import { growthOf } from "../memory/limits.ts";
import { offsetBytes } from "./offset-map.ts";

/** Whether there is memory for a commit to one group. One that only replaces offsets needs none. */
export function admitOffsets(
  { groups, context: { memory } }: GroupShard,
  groupId: string,
  offsets: readonly (TopicPartition & { readonly value: CommittedOffset })[],
  isTransactional: boolean,
): ErrorCode {
  if (offsets.length === 0) return ErrorCode.NONE;
  const held = groups.get(groupId)?.offsets;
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
    if (isTransactional) pendingBytes += offsetBytes(groupIdBytes, offset, value, isFirstOfTopic);
  }
  if (!memory.admits("offsets", addedBytes, growthOf(addedBytes, held === undefined))) {
    return ErrorCode.INVALID_COMMIT_OFFSET_SIZE;
  }
  // Transactions end by themselves, so this is an error that clients retry.
  return memory.admits("open.transactions", pendingBytes, growthOf(pendingBytes, false))
    ? ErrorCode.NONE
    : ErrorCode.COORDINATOR_NOT_AVAILABLE;
}
