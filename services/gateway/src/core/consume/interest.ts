import { isInternalTopic, type MetadataDelta } from "@millrace/metadata";
import { ErrorCode, Metadata } from "@millrace/protocol";
import type { RE2JS } from "re2js";
import { fromKafka } from "../failure.ts";
import type { Session } from "../session.ts";
import { topicSubject } from "../topics.ts";

export type Wanted = { readonly topics: readonly string[] } | { readonly pattern: RE2JS };

/** The topics that a member's last join depended on, so that it can tell when to join again. */
export class Interest {
  readonly #session: Session;
  readonly #wanted: Wanted;
  /** The id and partition count of each, or "" for one that did not exist. */
  readonly #seen = new Map<string, string>();

  constructor(session: Session, wanted: Wanted) {
    this.#session = session;
    this.#wanted = wanted;
  }

  /** The topics to subscribe to. A pattern passes over those that the caller may not describe. */
  async topics(): Promise<string[]> {
    this.#seen.clear();
    const wanted = this.#wanted;
    if ("pattern" in wanted) {
      const matching = [...this.#session.image.topics.keys()].filter((name) => this.#matches(name));
      return [...(await this.partitionCounts(matching)).keys()];
    }
    const allowed = await this.partitionCounts(wanted.topics);
    const hidden = wanted.topics.find((name) => !allowed.has(name));
    if (hidden !== undefined)
      throw fromKafka({ errorCode: ErrorCode.TOPIC_AUTHORIZATION_FAILED }, topicSubject(hidden), "topics");
    return [...wanted.topics];
  }

  /** Of those topics that the caller may describe. One that does not exist has none. */
  async partitionCounts(names: readonly string[]): Promise<Map<string, number>> {
    const counts = new Map(
      names.map((name) => [name, this.#session.image.topics.get(name)?.partitions.length ?? 0]),
    );
    for (const name of names) this.#seen.set(name, this.#shapeOf(name));
    const { topics } = await this.#session.ask(Metadata, {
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
      this.#seen.has(name) ? this.#seen.get(name) !== this.#shapeOf(name) : this.#matches(name),
    );
  }

  #shapeOf(name: string): string {
    const topic = this.#session.image.topics.get(name);
    return topic === undefined ? "" : `${topic.id} ${topic.partitions.length}`;
  }

  #matches(name: string): boolean {
    return "pattern" in this.#wanted && !isInternalTopic(name) && this.#wanted.pattern.matches(name);
  }
}
