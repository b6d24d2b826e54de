import { textBytes } from "@millrace/protocol";
import type { AssignorTopic } from "../../assignors/assignor.ts";
import type { MemoryAccount } from "../../memory/account.ts";
import type { TopicCatalog } from "./topic-catalog.ts";

const SUBSCRIPTION_BYTES = 512;
const NAME_BYTES = 128;

/** What a member reads. Members that subscribe alike share one. */
export interface Subscription {
  readonly key: string;
  readonly names: ReadonlySet<string>;
  /** Empty for none. */
  readonly regex: string;
}

export function subscriptionOf(names: Iterable<string>, regex = ""): Subscription {
  const sorted = new Set([...names].sort());
  return { key: JSON.stringify([regex, ...sorted]), names: sorted, regex };
}

export const NO_SUBSCRIPTION = subscriptionOf([]);

export function subscriptionBytes({ key, names }: Subscription): number {
  return SUBSCRIPTION_BYTES + 2 * textBytes(key) + NAME_BYTES * names.size;
}

function count(counts: Map<string, number>, key: string, change: number): void {
  const total = (counts.get(key) ?? 0) + change;
  if (total === 0) counts.delete(key);
  else counts.set(key, total);
}

/** The subscriptions of one group's members, and the topics that they add up to. */
export class Subscriptions {
  readonly #account: MemoryAccount;
  readonly #catalog: TopicCatalog;
  readonly #byKey = new Map<string, { subscription: Subscription; members: number }>();
  /** How many subscriptions and resolved regexes name each topic. */
  readonly #topicCounts = new Map<string, number>();
  /** How many members use each regex. */
  readonly #regexCounts = new Map<string, number>();
  readonly #matches = new Map<string, ReadonlySet<string>>();
  #hash: { value: number; catalogVersion: number } | undefined;

  constructor(account: MemoryAccount, catalog: TopicCatalog) {
    this.#account = account;
    this.#catalog = catalog;
  }

  /** Counts one more member, which must keep the subscription that this returns. */
  add(subscription: Subscription): Subscription {
    const entry = this.#byKey.get(subscription.key) ?? { subscription, members: 0 };
    if (entry.members++ === 0) {
      this.#byKey.set(subscription.key, entry);
      this.#countTopics(subscription.names, 1, subscriptionBytes(subscription));
    }
    if (subscription.regex !== "") count(this.#regexCounts, subscription.regex, 1);
    return entry.subscription;
  }

  remove(subscription: Subscription): void {
    const entry = this.#byKey.get(subscription.key);
    if (entry === undefined) return;
    if (subscription.regex !== "") count(this.#regexCounts, subscription.regex, -1);
    if (--entry.members > 0) return;
    this.#byKey.delete(subscription.key);
    this.#countTopics(subscription.names, -1, subscriptionBytes(subscription));
  }

  bytesAddedBy(subscription: Subscription): number {
    return this.#byKey.has(subscription.key) ? 0 : subscriptionBytes(subscription);
  }

  /** The partitions of its topics that no member subscribes to yet. */
  partitionsAddedBy(subscription: Subscription): number {
    if (this.#byKey.has(subscription.key)) return 0;
    let partitions = 0;
    for (const name of subscription.names) {
      if (!this.#topicCounts.has(name)) partitions += this.#catalog.byName(name)?.partitions.length ?? 0;
    }
    return partitions;
  }

  membersWithRegex(regex: string): number {
    return this.#regexCounts.get(regex) ?? 0;
  }

  /** Undefined until the regex is resolved. */
  matchesOf(regex: string): ReadonlySet<string> | undefined {
    return this.#matches.get(regex);
  }

  resolvedRegexes(): string[] {
    return [...this.#matches.keys()];
  }

  setMatches(regex: string, topics: readonly string[] | undefined): void {
    const old = this.#matches.get(regex);
    if (old !== undefined) this.#countTopics(old, -1, matchesBytes(regex, old));
    this.#matches.delete(regex);
    if (topics === undefined) return;
    const matches = new Set(topics);
    this.#matches.set(regex, matches);
    this.#countTopics(matches, 1, matchesBytes(regex, matches));
  }

  /** Undefined while a regex is not resolved. */
  topicNames(): ReadonlySet<string> | undefined {
    for (const regex of this.#regexCounts.keys()) if (!this.#matches.has(regex)) return undefined;
    return new Set(this.#topicCounts.keys());
  }

  includes({ names, regex }: Subscription, topic: string): boolean {
    return names.has(topic) || this.#matches.get(regex)?.has(topic) === true;
  }

  /** Those of its topics that exist. */
  topicsOf({ names, regex }: Subscription): AssignorTopic[] {
    const matches = this.#matches.get(regex);
    const topics: AssignorTopic[] = [];
    for (const name of matches === undefined ? names : new Set([...names, ...matches])) {
      const topic = this.#catalog.byName(name);
      if (topic !== undefined) topics.push({ id: topic.id, partitionCount: topic.partitions.length });
    }
    return topics;
  }

  /** Changes whenever the group has other partitions to assign. */
  get metadataHash(): number {
    const catalogVersion = this.#catalog.version;
    if (this.#hash?.catalogVersion !== catalogVersion) {
      this.#hash = { value: this.#catalog.hashOf(this.#topicCounts.keys()), catalogVersion };
    }
    return this.#hash.value;
  }

  #countTopics(names: ReadonlySet<string>, change: 1 | -1, bytes: number): void {
    for (const name of names) count(this.#topicCounts, name, change);
    this.#account.charge("members", change * bytes);
    this.#hash = undefined;
  }
}

export function matchesBytes(regex: string, topics: Iterable<string>): number {
  let bytes = SUBSCRIPTION_BYTES + textBytes(regex);
  for (const name of topics) bytes += NAME_BYTES + name.length;
  return bytes;
}
