import type { TopicId } from "@millrace/metadata";
import type { SlicedWork } from "../runtime/slice-scheduler.ts";

/** One member's partitions. No list is empty. */
export type Assignment = ReadonlyMap<TopicId, readonly number[]>;

export const NO_ASSIGNMENT: Assignment = new Map();

export interface AssignorTopic {
  readonly id: TopicId;
  readonly partitionCount: number;
}

export interface AssignorMember {
  readonly memberId: string;
  readonly instanceId: string | null;
  /** Without repeats. Members that subscribe alike should share one array, which is then looked at once. */
  readonly topics: readonly AssignorTopic[];
  /** It may name partitions that are gone, that it no longer subscribes to, or that another member names too. */
  readonly previous: Assignment;
}

/** Gives each partition to one subscriber of its topic. The result is in the members' order, with rising lists. */
export type Assignor = (members: readonly AssignorMember[]) => SlicedWork<Assignment[]>;

export function isSameAssignment(a: Assignment, b: Assignment): boolean {
  if (a.size !== b.size) return false;
  for (const [topicId, partitions] of a) {
    const others = b.get(topicId);
    if (others?.length !== partitions.length || partitions.some((each, i) => each !== others[i]))
      return false;
  }
  return true;
}

export function partitionCountOf(assignment: Assignment): number {
  let count = 0;
  for (const partitions of assignment.values()) count += partitions.length;
  return count;
}
