import type { TopicId } from "@millrace/metadata";
import type { SlicedWork } from "../runtime/slice-scheduler.ts";
import type { Assignment, AssignorMember } from "./assignor.ts";
import { topicSetsOf } from "./topic-sets.ts";

/**
 * Cuts each topic into one run of partitions for each subscriber. Topics of equal size and with the same
 * subscribers are cut alike, so that one member can join them by key.
 */
export function* assignRange(members: readonly AssignorMember[]): SlicedWork<Assignment[]> {
  const results = members.map(({ memberId, instanceId, topics }) => ({
    memberId,
    instanceId,
    topics,
    assignment: new Map<TopicId, number[]>(),
  }));
  for (const { topics, subscribers } of yield* topicSetsOf(results.toSorted(byIdentity))) {
    for (const { id, partitionCount } of topics) {
      const quota = Math.floor(partitionCount / subscribers.length);
      let extras = partitionCount % subscribers.length;
      let next = 0;
      for (const { assignment } of subscribers) {
        if (next === partitionCount) break;
        const partitions: number[] = [];
        for (let left = extras-- > 0 ? quota + 1 : quota; left > 0; left--) partitions.push(next++);
        assignment.set(id, partitions);
      }
      yield 2 * partitionCount;
    }
  }
  return results.map(({ assignment }) => assignment);
}

type Identity = Pick<AssignorMember, "memberId" | "instanceId">;

/** Static members come first, by instance id, so that a restart under a new member id moves nothing. */
function byIdentity(a: Identity, b: Identity): number {
  if ((a.instanceId === null) !== (b.instanceId === null)) return a.instanceId === null ? 1 : -1;
  return (a.instanceId ?? a.memberId) < (b.instanceId ?? b.memberId) ? -1 : 1;
}
