import { PartitionMap } from "@millrace/metadata";
import { ErrorCode, isRetriable } from "@millrace/protocol";
import { groupBy } from "@millrace/runtime";
import { isTransient } from "../messages/errors.ts";
import type { TopicPartition } from "../messages/types.ts";
import type { KafkaClient } from "./client.ts";

export interface PartitionResult extends TopicPartition {
  readonly errorCode: number;
  readonly offset: number;
}

export function leaderOf({ image }: KafkaClient, { topic, partition }: TopicPartition): number {
  return image.partition(topic, partition)?.leader ?? -1;
}

/** Asks each partition's leader, following moves for `retryForMs`. Gives one answer for each item, in order. */
export async function sendToLeaders<Item extends TopicPartition>(
  client: KafkaClient,
  items: readonly Item[],
  retryForMs: number,
  send: (brokerId: number, items: readonly Item[]) => Promise<PartitionResult[]>,
): Promise<PartitionResult[]> {
  const deadlineMs = client.clock.monotonicMs() + retryForMs;
  const results = new PartitionMap<PartitionResult>();
  const resultFor = ({ topic, partition }: Item): PartitionResult =>
    results.get({ topic, partition }) ?? {
      topic,
      partition,
      errorCode: ErrorCode.LEADER_NOT_AVAILABLE,
      offset: -1,
    };
  const sendToLeader = async ([brokerId, led]: [number, Item[]]): Promise<void> => {
    try {
      for (const result of await send(brokerId, led)) results.set(result, result);
    } catch (error) {
      if (!isTransient(error)) throw error;
    }
  };

  for (let attempt = 0, pending = items; ; attempt++) {
    await Promise.all([...groupBy(pending, (item) => leaderOf(client, item))].map(sendToLeader));
    pending = pending.filter(
      (item) => isRetriable(resultFor(item).errorCode) && client.image.topics.has(item.topic),
    );
    if (pending.length === 0 || client.clock.monotonicMs() >= deadlineMs) return items.map(resultFor);
    await client.backOff(attempt);
  }
}
