import type { ClusterImage, MetadataDelta, Topic, TopicId } from "@millrace/metadata";

/** The cluster's topics, with versions by which a group sees at its next heartbeat that they have changed. */
export class TopicCatalog {
  /** Rises when a topic is created or deleted, or gains partitions. A change of leader leaves it alone. */
  version = 0;
  /** Rises when a regex may match other topics than before, which a change of ACLs can cause too. */
  visibilityVersion = 0;
  readonly #image: ClusterImage;
  readonly #partitionCounts = new Map<TopicId, number>();

  constructor(image: ClusterImage) {
    this.#image = image;
  }

  byName(name: string): Topic | undefined {
    return this.#image.topics.get(name);
  }

  byId(id: TopicId): Topic | undefined {
    return this.#image.topicById(id);
  }

  names(): string[] {
    return [...this.#image.topics.keys()];
  }

  /** The image has the delta already. */
  onDelta(delta: MetadataDelta): void {
    if (delta.isSnapshot) this.#partitionCounts.clear();
    for (const id of delta.deletedTopicIds) this.#partitionCounts.delete(id);
    let hasOtherTopics = delta.isSnapshot || delta.deletedTopicIds.length > 0;
    let hasGrown = false;
    for (const { id } of delta.topics) {
      const count = this.byId(id)?.partitions.length ?? 0;
      hasOtherTopics ||= !this.#partitionCounts.has(id);
      hasGrown ||= this.#partitionCounts.get(id) !== count;
      this.#partitionCounts.set(id, count);
    }
    if (hasOtherTopics || hasGrown) this.version++;
    if (hasOtherTopics || delta.addedAcls.length + delta.removedAcls.length > 0) this.visibilityVersion++;
  }

  /** Of the ids and sizes of the topics that exist, in any order. It is 0 for none, as Kafka's is. */
  hashOf(names: Iterable<string>): number {
    let low = 0;
    let high = 0;
    for (const name of names) {
      const topic = this.byName(name);
      if (topic === undefined) continue;
      low = (low + hashTopic(topic, 0x01000193)) >>> 0;
      high = (high + hashTopic(topic, 0x5bd1e995)) & 0xfffff;
    }
    return high * 2 ** 32 + low;
  }
}

function hashTopic({ id, partitions }: Topic, multiplier: number): number {
  let hash = Math.imul(partitions.length, multiplier);
  for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ (hash >>> 15) ^ id.charCodeAt(i), multiplier);
  return hash >>> 0;
}
