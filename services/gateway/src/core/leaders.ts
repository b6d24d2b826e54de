import { PartitionMap } from "@millrace/metadata";
import { ErrorCode, isRetriable } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { isPassing } from "./failure.ts";
import type { TopicPartition } from "./messages.ts";
import type { Session } from "./session.ts";

export interface PartitionAnswer extends TopicPartition {
  readonly errorCode: number;
  readonly offset: number;
}

export function leaderOf({ image }: Session, { topic, partition }: TopicPartition): number {
  return image.partition(topic, partition)?.leader ?? -1;
}

/** Asks each partition's leader, following moves for `patienceMs`. Gives one answer for each item, in order. */
export async function askLeaders<Item extends TopicPartition>(
  session: Session,
  items: readonly Item[],
  patienceMs: number,
  send: (brokerId: number, items: readonly Item[]) => Promise<PartitionAnswer[]>,
): Promise<PartitionAnswer[]> {
  const deadlineMs = session.clock.monotonicMs() + patienceMs;
  const answers = new PartitionMap<PartitionAnswer>();
  const answerFor = ({ topic, partition }: Item): PartitionAnswer =>
    answers.get({ topic, partition }) ?? {
      topic,
      partition,
      errorCode: ErrorCode.LEADER_NOT_AVAILABLE,
      offset: -1,
    };
  const askOne = async ([brokerId, led]: [number, Item[]]): Promise<void> => {
    try {
      for (const answer of await send(brokerId, led)) answers.set(answer, answer);
    } catch (error) {
      if (!isPassing(error)) throw error;
    }
  };

  for (let attempt = 0, open = items; ; attempt++) {
    await Promise.all([...groupBy(open, (item) => leaderOf(session, item))].map(askOne));
    open = open.filter(
      (item) => isRetriable(answerFor(item).errorCode) && session.image.topics.has(item.topic),
    );
    if (open.length === 0 || session.clock.monotonicMs() >= deadlineMs) return items.map(answerFor);
    await session.pause(attempt);
  }
}
