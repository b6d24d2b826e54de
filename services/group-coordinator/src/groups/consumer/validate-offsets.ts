import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode } from "@millrace/protocol";
import { isAnonymous, type OffsetCommitter } from "../base/group.ts";
import type { TopicCatalog } from "../modern/topic-catalog.ts";
import type { ConsumerMember } from "./member-table.ts";

/**
 * A member's epoch can rise while its commit is on the way. So an older epoch is good for the partitions that
 * the member has owned ever since that epoch, because no other member can have committed for them meanwhile.
 */
export function validateCommit(
  member: ConsumerMember | undefined,
  commit: OffsetCommitter,
  topics: TopicCatalog,
): ErrorCode {
  const isTransactional = commit.producer !== undefined;
  if (isTransactional && isAnonymous(commit)) return ErrorCode.NONE;
  if (member === undefined) return ErrorCode.UNKNOWN_MEMBER_ID;
  if (commit.predatesMemberEpochs && !member.isClassic) return ErrorCode.UNSUPPORTED_VERSION;

  const { memberEpoch, assigned, pendingRevocation } = member.current;
  const epoch = commit.generationId;
  const isOwnedSince = ({ topic, partition }: TopicPartition): boolean => {
    const topicId = topics.byName(topic)?.id ?? "";
    const assignedAt =
      assigned.get(topicId)?.get(partition) ?? pendingRevocation.get(topicId)?.get(partition);
    return assignedAt !== undefined && assignedAt <= epoch;
  };
  if (epoch === memberEpoch || (epoch < memberEpoch && commit.offsets.every(isOwnedSince)))
    return ErrorCode.NONE;
  return member.isClassic ? ErrorCode.ILLEGAL_GENERATION : ErrorCode.STALE_MEMBER_EPOCH;
}
