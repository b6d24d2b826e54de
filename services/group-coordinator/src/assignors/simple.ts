import type { TopicId } from "@millrace/metadata";
import type { SlicedWork } from "../runtime/slice-scheduler.ts";
import type { Assignment, AssignorMember } from "./assignor.ts";

/**
 * The assignor of share groups. Each subscriber of a topic gets some of its partitions, and each partition some
 * subscribers: the more numerous are spread evenly over the others, and stay where they were if they can.
 */
export function* assignSimple(members: readonly AssignorMember[]): SlicedWork<Assignment[]> {
  const topics = new Map<TopicId, { partitionCount: number; subscribers: number[] }>();
  for (const [index, member] of members.entries()) {
    for (const { id, partitionCount } of member.topics) {
      const topic = topics.get(id) ?? { partitionCount, subscribers: [] };
      topics.set(id, topic);
      topic.subscribers.push(index);
    }
    yield 1 + member.topics.length;
  }
  const assignments = members.map(() => new Map<TopicId, number[]>());
  for (const [id, { partitionCount, subscribers }] of topics) {
    const previous = subscribers.map((index) =>
      (members[index]?.previous.get(id) ?? []).filter((partition) => partition < partitionCount),
    );
    const give = (subscriber: number, partition: number): void => {
      const assignment = assignments[subscribers[subscriber] ?? -1];
      const partitions = assignment?.get(id) ?? [];
      partitions.push(partition);
      assignment?.set(id, partitions);
    };
    if (subscribers.length > partitionCount) {
      const former = previous.map(([first]) => first);
      for (const [subscriber, partition] of spread(former, partitionCount).entries())
        give(subscriber, partition);
    } else {
      const former = new Array<number | undefined>(partitionCount).fill(undefined);
      for (const [subscriber, partitions] of previous.entries())
        for (const partition of partitions) former[partition] ??= subscriber;
      for (const [partition, subscriber] of spread(former, subscribers.length).entries())
        give(subscriber, partition);
    }
    yield 4 * (partitionCount + subscribers.length);
  }
  return assignments;
}

/** Gives each item a bin, so that no bin has two more than another. `former` has the bin that each item had. */
function spread(former: readonly (number | undefined)[], binCount: number): number[] {
  const least = Math.floor(former.length / binCount);
  let extras = former.length % binCount;
  const loads = new Array<number>(binCount).fill(0);
  const take = (bin: number): boolean => {
    const load = loads[bin] ?? 0;
    if (load > least || (load === least && extras === 0)) return false;
    if (load === least) extras--;
    loads[bin] = load + 1;
    return true;
  };
  const kept = former.map((bin) => (bin !== undefined && take(bin) ? bin : undefined));
  let next = 0;
  return kept.map((bin) => {
    if (bin !== undefined) return bin;
    while (!take(next)) next++;
    return next;
  });
}
