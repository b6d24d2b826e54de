import { groupBy } from "@millrace/runtime";
import type { TopicPartition } from "./messages.ts";

/** Kafka's own spelling. It is unique, since a partition's number has no hyphen. */
export function keyOf({ topic, partition }: TopicPartition): string {
  return `${topic}-${partition}`;
}

/** The nesting that Kafka's requests use. */
export function byTopic<Item extends TopicPartition, Entry>(
  items: Iterable<Item>,
  entryFor: (item: Item) => Entry,
): { name: string; topic: string; partitions: Entry[] }[] {
  return [...groupBy(items, ({ topic }) => topic)].map(([name, group]) => ({
    name,
    topic: name,
    partitions: group.map(entryFor),
  }));
}

export function numbersByTopic(
  items: Iterable<TopicPartition>,
): { name: string; topic: string; partitions: number[] }[] {
  return byTopic(items, ({ partition }) => partition);
}

export function flatten(
  topics: readonly { topic: string; partitions: readonly number[] }[],
): TopicPartition[] {
  return topics.flatMap(({ topic, partitions }) => partitions.map((partition) => ({ topic, partition })));
}

export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

export function comparePartitions(a: TopicPartition, b: TopicPartition): number {
  return compareText(a.topic, b.topic) || a.partition - b.partition;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
