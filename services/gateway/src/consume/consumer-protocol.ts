import {
  ConsumerProtocolAssignment,
  ConsumerProtocolSubscription,
  MalformedMessageError,
  type Struct,
} from "@millrace/protocol";
import { flatten, numbersByTopic } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";

export const CONSUMER_PROTOCOL = "consumer";
/** The first that carries a generation. A reader of an older one ignores what follows its own fields. */
const VERSION = 2;

export interface Subscription {
  readonly topics: readonly string[];
  readonly owned: readonly TopicPartition[];
  /** The generation in which it was given what it owns. */
  readonly generation: number;
}

function versioned(body: Buffer): Buffer {
  return Buffer.concat([Buffer.from([0, VERSION]), body]);
}

/** These bytes come from other clients, some of which claim a version whose fields they leave out. */
function decode<Message>(struct: Struct<Message>, bytes: Buffer): Message | undefined {
  if (bytes.length < 2) return undefined;
  for (let version = Math.min(bytes.readInt16BE(0), VERSION); version >= 0; version--) {
    try {
      return struct.decode(bytes.subarray(2), version);
    } catch (error) {
      if (!(error instanceof MalformedMessageError)) throw error;
    }
  }
  return undefined;
}

export function encodeSubscription({ topics, owned, generation }: Subscription): Buffer {
  const message = {
    topics,
    userData: null,
    ownedPartitions: numbersByTopic(owned),
    generationId: generation,
  };
  return versioned(ConsumerProtocolSubscription.encode(message, VERSION));
}

/** A member whose subscription cannot be read wants nothing. */
export function decodeSubscription(bytes: Buffer): Subscription {
  const message = decode(ConsumerProtocolSubscription, bytes);
  return {
    topics: message?.topics ?? [],
    owned: flatten(message?.ownedPartitions ?? []),
    generation: message?.generationId ?? -1,
  };
}

export function encodeAssignment(partitions: readonly TopicPartition[]): Buffer {
  return versioned(
    ConsumerProtocolAssignment.encode(
      { assignedPartitions: numbersByTopic(partitions), userData: null },
      VERSION,
    ),
  );
}

export function decodeAssignment(bytes: Buffer): TopicPartition[] {
  return flatten(decode(ConsumerProtocolAssignment, bytes)?.assignedPartitions ?? []);
}
