import { isInternalTopic, type MetadataDelta } from "@millrace/metadata";
import { ErrorCode, Metadata } from "@millrace/protocol";
import type { RE2JS } from "re2js";
import type { KafkaClient } from "../kafka/client.ts";
import { topicSubject } from "../kafka/topics.ts";
import { fromKafka } from "../messages/errors.ts";

export type TopicSelector = { readonly topics: readonly string[] } | { readonly pattern: RE2JS };

/** The topics that a member's last join depended on, so that it can tell when to join again. */
export class SubscribedTopics {
  readonly #client: KafkaClient;
  readonly #selector: TopicSelector;
  /** The id and partition count of each, or "" for one that did not exist. */
  readonly #seen = new Map<string, string>();

  constructor(client: KafkaClient, selector: TopicSelector) {
    this.#client = client;
    this.#selector = selector;
  }

  /** The topics to subscribe to. A pattern passes over those that the caller may not describe. */
  async resolve(): Promise<string[]> {
    this.#seen.clear();
    const selector = this.#selector;
    if ("pattern" in selector) {
      const matching = [...this.#client.image.topics.keys()].filter((name) => this.#matches(name));
      return [...(await this.partitionCounts(matching)).keys()];
    }
    const allowed = await this.partitionCounts(selector.topics);
    const hidden = selector.topics.find((name) => !allowed.has(name));
    if (hidden !== undefined)
      throw fromKafka({ errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED }, topicSubject(hidden), "topics");
    return [...selector.topics];
  }

  /** Of those topics that the caller may describe. One that does not exist has none. */
  async partitionCounts(names: readonly string[]): Promise<Map<string, number>> {
    const counts = new Map(
      names.map((name) => [name, this.#client.image.topics.get(name)?.partitions.length ?? 0]),
    );
    for (const name of names) this.#seen.set(name, this.#fingerprintOf(name));
    const { topics } = await this.#client.request(Metadata, {
      topics: names.map((name) => ({ name })),
      allowAutoTopicCreation: false,
    });
    for (const { name, errorCode } of topics)
      if (errorCode === ErrorCode.TOPIC_AUTHORIZATION_FAILED) counts.delete(name ?? "");
    return counts;
  }

  isChangedBy({ topics, deletedTopicIds, isSnapshot }: MetadataDelta): boolean {
    const names = topics
      .map(({ name }) => name)
      .concat(isSnapshot || deletedTopicIds.length > 0 ? [...this.#seen.keys()] : []);
    return names.some((name) =>
      this.#seen.has(name) ? this.#seen.get(name) !== this.#fingerprintOf(name) : this.#matches(name),
    );
  }

  #fingerprintOf(name: string): string {
    const topic = this.#client.image.topics.get(name);
    return topic === undefined ? "" : `${topic.id} ${topic.partitions.length}`;
  }

  #matches(name: string): boolean {
    return "pattern" in this.#selector && !isInternalTopic(name) && this.#selector.pattern.matches(name);
  }
}
