import type { TopicPartition } from "@millrace/metadata";
import { ErrorCode, type Int64 } from "@millrace/protocol";
import type { Group } from "../groups/group.ts";
import type { GroupShard } from "../groups/group-shard.ts";
import type { GenerationClaim } from "../groups/member.ts";
import type { CommittedOffset, OffsetEntry } from "../groups/records.ts";
import type { Producer } from "../partitions/state-machine.ts";
import { admitOffsets } from "./admission.ts";

export interface NewOffset extends TopicPartition {
  readonly value: CommittedOffset;
}

export function newOffset(
  { topic, partition }: TopicPartition,
  asked: { committedOffset: Int64; committedLeaderEpoch: number; committedMetadata: string | null },
  commitTimestampMs: number,
  expireTimestampMs: number,
): NewOffset {
  const { committedOffset: offset, committedLeaderEpoch: leaderEpoch } = asked;
  const metadata = asked.committedMetadata ?? "";
  return { topic, partition, value: { offset, leaderEpoch, metadata, commitTimestampMs, expireTimestampMs } };
}

export interface Commit extends GenerationClaim {
  readonly groupId: string;
  readonly offsets: readonly NewOffset[];
  /** Given when the commit is part of this producer's transaction. */
  readonly producer?: Producer;
}

/** Gives one code for each offset. */
export function commitOffsets(shard: GroupShard, commit: Commit): ErrorCode[] {
  const { groupId, offsets, producer } = commit;
  const refusal = checkCommitter(shard.groups.get(groupId), commit);
  if (refusal !== ErrorCode.NONE) return offsets.map(() => refusal);

  const { settings, journal } = shard.context;
  const fits = ({ value }: NewOffset): boolean =>
    value.metadata.length <= settings["offset.metadata.max.bytes"];
  const fitting = offsets.filter(fits);
  const noRoom = admitOffsets(shard, groupId, fitting, producer !== undefined);
  if (noRoom !== ErrorCode.NONE) return offsets.map(() => noRoom);
  const entries = fitting.map((offset): OffsetEntry => ({ kind: "offset", groupId, ...offset }));
  if (!journal.tryAppend(entries, producer)) return offsets.map(() => ErrorCode.INVALID_COMMIT_OFFSET_SIZE);
  return offsets.map((offset) => (fits(offset) ? ErrorCode.NONE : ErrorCode.OFFSET_METADATA_TOO_LARGE));
}

function checkCommitter(group: Group | undefined, commit: Commit): ErrorCode {
  // Clients that assign partitions themselves, and admin tools, commit with no generation.
  if (commit.generationId < 0 && (group === undefined || group.state === "Empty")) return ErrorCode.NONE;
  if (group === undefined) return ErrorCode.GROUP_ID_NOT_FOUND;

  const isTransactional = commit.producer !== undefined;
  const isAnonymous = commit.generationId < 0 && commit.memberId === "" && commit.groupInstanceId === null;
  // Before TxnOffsetCommit 3, a producer could not name the member that it commits for.
  if (isAnonymous) return isTransactional ? ErrorCode.NONE : ErrorCode.UNKNOWN_MEMBER_ID;

  const member = group.currentMember(commit);
  if (typeof member === "number") return member;
  if (isTransactional) return ErrorCode.NONE;
  if (group.state === "CompletingRebalance") return ErrorCode.REBALANCE_IN_PROGRESS;
  group.renewSession(member);
  return ErrorCode.NONE;
}
