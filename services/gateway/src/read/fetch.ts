import { Fetch, type PartitionData } from "@millrace/protocol";
import { type KafkaClient, REQUEST_TIMEOUT_MS } from "../kafka/client.ts";
import { succeeded } from "../messages/errors.ts";
import { byTopic, keyOf } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";

export interface FetchPosition extends TopicPartition {
  readonly offset: number;
}

/** What to fetch from one broker. */
export interface FetchTarget {
  readonly brokerId: number;
  readonly committedOnly: boolean;
  /** Empty for none. */
  readonly rackId: string;
  readonly positions: readonly FetchPosition[];
}

/** By the key of each partition. */
export type Fetched = ReadonlyMap<string, PartitionData>;

export async function fetchOnce(
  client: KafkaClient,
  { brokerId, committedOnly, rackId, positions }: FetchTarget,
  maxWaitMs: number,
  maxBytes: number,
): Promise<Fetched> {
  const request = {
    replicaId: -1,
    maxWaitMs,
    minBytes: 1,
    maxBytes,
    isolationLevel: Number(committedOnly),
    rackId,
    topics: byTopic(positions, ({ partition, offset }) => ({
      partition,
      currentLeaderEpoch: -1,
      fetchOffset: offset,
      partitionMaxBytes: maxBytes,
    })),
  };
  const response = await client.send(brokerId, Fetch, request, maxWaitMs + REQUEST_TIMEOUT_MS);
  return new Map(
    succeeded(response, "Reading").responses.flatMap(({ topic, partitions }) =>
      partitions.map((data) => [keyOf({ topic, partition: data.partitionIndex }), data]),
    ),
  );
}

/** Whether the broker names another replica to read from, in place of giving records. */
export function isRedirect({ preferredReadReplica }: PartitionData): boolean {
  return preferredReadReplica >= 0;
}
