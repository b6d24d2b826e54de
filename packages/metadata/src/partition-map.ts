export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

/** A map keyed by topic and partition. A topic with no partitions is not in it. */
export class PartitionMap<Value> {
  readonly #topics = new Map<string, Map<number, Value>>();

  get topics(): ReadonlyMap<string, ReadonlyMap<number, Value>> {
    return this.#topics;
  }

  get isEmpty(): boolean {
    return this.#topics.size === 0;
  }

  get({ topic, partition }: TopicPartition): Value | undefined {
    return this.#topics.get(topic)?.get(partition);
  }

  set({ topic, partition }: TopicPartition, value: Value): void {
    this.#topics.set(topic, (this.#topics.get(topic) ?? new Map<number, Value>()).set(partition, value));
  }

  delete({ topic, partition }: TopicPartition): void {
    const partitions = this.#topics.get(topic);
    partitions?.delete(partition);
    if (partitions?.size === 0) this.#topics.delete(topic);
  }

  *[Symbol.iterator](): Generator<[TopicPartition, Value]> {
    for (const [topic, partitions] of this.#topics) {
      for (const [partition, value] of partitions) yield [{ topic, partition }, value];
    }
  }
}
