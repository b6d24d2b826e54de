/** The subscriptions and assignments that classic consumers carry in their opaque bytes. */
import type { TopicId } from "@millrace/metadata";
import {
  ConsumerProtocolAssignment,
  ConsumerProtocolSubscription,
  MAX_REQUEST_ELEMENTS,
  MalformedMessageError,
  Reader,
  type Struct,
} from "@millrace/protocol";
import type { Assignment } from "../../assignors/assignor.ts";
import { encodeVersioned } from "../../runtime/versioned.ts";
import { withoutEpochs } from "../consumer/current-assignment.ts";
import type { ConsumerMember } from "../consumer/member-table.ts";
import type { TopicCatalog } from "../modern/topic-catalog.ts";

/** Undefined if it is malformed. A newer version only adds fields at the end. */
function decode<T>(struct: Struct<T>, bytes: Buffer): T | undefined {
  try {
    const reader = new Reader(bytes, 0, MAX_REQUEST_ELEMENTS);
    return struct.read(reader, Math.min(reader.int16(), struct.versions[1]));
  } catch (error) {
    if (error instanceof MalformedMessageError) return undefined;
    throw error;
  }
}

export function decodeSubscription(bytes: Buffer): ConsumerProtocolSubscription | undefined {
  return decode(ConsumerProtocolSubscription, bytes);
}

/** A member that has not been assigned yet has no bytes. */
export function decodeAssignment(bytes: Buffer): ConsumerProtocolAssignment | undefined {
  if (bytes.length === 0) return { assignedPartitions: [], userData: null };
  return decode(ConsumerProtocolAssignment, bytes);
}

/** In the version of the member's own subscription, which it must know. */
export function encodeAssignment({ metadata, current }: ConsumerMember, topics: TopicCatalog): Buffer {
  const subscription = metadata.classic?.supportedProtocols[0]?.metadata;
  const version = subscription !== undefined && subscription.length >= 2 ? subscription.readInt16BE() : 0;
  const assignedPartitions = [...withoutEpochs(current.assigned)].flatMap(([topicId, partitions]) => {
    const topic = topics.byId(topicId)?.name;
    return topic === undefined ? [] : [{ topic, partitions: [...partitions] }];
  });
  const known = Math.max(Math.min(version, ConsumerProtocolAssignment.versions[1]), 0);
  return encodeVersioned(ConsumerProtocolAssignment, known, { assignedPartitions });
}

/** Leaves out partitions that do not exist. */
export function byTopicId(
  named: readonly { readonly topic: string; readonly partitions: readonly number[] }[],
  topics: TopicCatalog,
): Assignment {
  const found = new Map<TopicId, Set<number>>();
  for (const { topic: name, partitions } of named) {
    const topic = topics.byName(name);
    for (const partition of partitions) {
      if (topic?.partitions[partition] !== undefined)
        found.set(topic.id, (found.get(topic.id) ?? new Set()).add(partition));
    }
  }
  return new Map([...found].map(([id, partitions]) => [id, [...partitions].sort((a, b) => a - b)]));
}
