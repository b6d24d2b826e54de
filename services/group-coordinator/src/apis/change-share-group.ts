import { ErrorCode } from "@millrace/protocol";
import type { SharePartitionKey } from "@millrace/rpc";
import { isRefusal, type Refusal, refusal } from "../groups/consumer/update-member.ts";
import type { GroupShard } from "../groups/group-shard.ts";
import type { NamedPartitions } from "../groups/share/records.ts";
import type { ShareGroup } from "../groups/share/share-group.ts";
import type { CallContext } from "./context.ts";

const CHANGE_WITHIN_MS = 8000;
/** It outlasts the calls of a change, and ends by itself if the change is cut short. */
const HOLD_MS = 15_000;

export interface StateChange {
  readonly key: SharePartitionKey;
  /** Negative to delete the state. */
  readonly startOffset: number;
}

export interface GroupChange {
  find(shard: GroupShard): ShareGroup | Refusal;
  plan(group: ShareGroup): StateChange[] | Refusal;
  /** Runs once every change is stored. */
  finish?(group: ShareGroup): void;
}

export function deletionsOf(groupId: string, topics: Iterable<NamedPartitions>): StateChange[] {
  return [...topics].flatMap(({ topicId, partitions }) =>
    partitions.map((partition) => ({ key: { groupId, topicId, partition }, startOffset: -1 })),
  );
}

/**
 * Changes the stored state of an empty share group, which other coordinators may own. No member can join meanwhile.
 * After a failure, some partitions may have changed, and the same request can be sent again.
 */
export async function changeShareGroup(
  { groups, shareOffsets }: CallContext,
  groupId: string,
  { find, plan, finish }: GroupChange,
): Promise<Refusal | undefined> {
  const planned = await groups.runConfirmed(groupId, (shard) => {
    const group = find(shard);
    if (isRefusal(group)) return group;
    if (!group.isEmpty) return refusal(ErrorCode.NON_EMPTY_GROUP, `Share group ${groupId} has members.`);
    if (group.isHeld) return ErrorCode.COORDINATOR_LOAD_IN_PROGRESS;
    const changes = plan(group);
    if (isRefusal(changes)) return changes;
    group.holdFor(HOLD_MS);
    return { group, changes };
  });
  if (typeof planned === "number") return failure(planned);
  if (isRefusal(planned)) return planned;
  const { group, changes } = planned;
  const codes = await shareOffsets(CHANGE_WITHIN_MS).reset(changes);
  const errorCode = await groups.run(groupId, (shard) => {
    // The hold did not survive a reload.
    if (shard.shareGroup(groupId) !== group || !group.isEmpty) return ErrorCode.NOT_COORDINATOR;
    group.holdFor(0);
    const failed = codes.find((code) => code !== ErrorCode.NONE);
    if (failed === undefined) finish?.(group);
    return failed ?? ErrorCode.NONE;
  });
  return errorCode === ErrorCode.NONE ? undefined : failure(errorCode);
}

function failure(errorCode: ErrorCode): Refusal {
  return refusal(errorCode, "The group's state could not be changed for now. Send the request again.");
}
