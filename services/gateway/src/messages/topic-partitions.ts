import { groupBy } from "@millrace/runtime";
import type { PartitionOffset, TopicPartition } from "./types.ts";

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

/** Undoes the nesting of Kafka's responses. */
export function entriesOf<Entry extends { partitionIndex: number }>(
  topics: readonly { name: string; partitions: readonly Entry[] }[],
): (Entry & TopicPartition)[] {
  return topics.flatMap(({ name, partitions }) =>
    partitions.map((entry) => ({ topic: name, partition: entry.partitionIndex, ...entry })),
  );
}

export function offsetIn(
  { topic, partition }: TopicPartition,
  offset: PartitionOffset["offset"],
  metadata = "",
): PartitionOffset {
  return { topic, partition, offset, metadata };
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
