import type { TopicId } from "@millrace/metadata";
import type { SlicedWork } from "../runtime/slice-scheduler.ts";
import type { AssignorTopic } from "./assignor.ts";

/** Topics that have exactly the same subscribers, so that their partitions are interchangeable. */
export interface TopicSet<Member> {
  readonly topics: AssignorTopic[];
  /** In the order that the members were given. */
  readonly subscribers: Member[];
}

/** The subscriptions that name a topic, as a list whose tail it shares with other topics. */
interface Subscriptions {
  readonly memberIndexes: readonly number[];
  readonly rest: Subscriptions | undefined;
  /** This list with the subscription that was last added to it. */
  extended: Subscriptions | undefined;
}

/** Most groups have one set, since their members subscribe alike. */
export function* topicSetsOf<Member extends { readonly topics: readonly AssignorTopic[] }>(
  members: readonly Member[],
): SlicedWork<TopicSet<Member>[]> {
  const bySubscription = new Map<readonly AssignorTopic[], number[]>();
  members.forEach(({ topics }, index) => {
    if (bySubscription.get(topics)?.push(index) === undefined) bySubscription.set(topics, [index]);
  });
  yield members.length;

  const none: Subscriptions = { memberIndexes: [], rest: undefined, extended: undefined };
  const byTopic = new Map<TopicId, { topic: AssignorTopic; list: Subscriptions }>();
  for (const [topics, memberIndexes] of bySubscription) {
    for (const topic of topics) {
      let entry = byTopic.get(topic.id);
      if (entry === undefined) {
        entry = { topic, list: none };
        byTopic.set(topic.id, entry);
      }
      const rest = entry.list;
      if (rest.extended?.memberIndexes !== memberIndexes) {
        rest.extended = { memberIndexes, rest, extended: undefined };
      }
      entry.list = rest.extended;
    }
    yield topics.length;
  }

  const sets = new Map<Subscriptions, TopicSet<Member>>();
  for (const { topic, list } of byTopic.values()) {
    if (sets.get(list)?.topics.push(topic) !== undefined) continue;
    const subscribers = subscribersOf(list, members);
    sets.set(list, { topics: [topic], subscribers });
    yield 2 * subscribers.length;
  }
  return [...sets.values()];
}

function subscribersOf<Member>(list: Subscriptions, members: readonly Member[]): Member[] {
  const indexes: number[] = [];
  for (let each: Subscriptions | undefined = list; each !== undefined; each = each.rest) {
    for (const index of each.memberIndexes) indexes.push(index);
  }
  const subscribers: Member[] = [];
  for (const index of Int32Array.from(indexes).sort()) subscribers.push(members[index] as Member);
  return subscribers;
}
