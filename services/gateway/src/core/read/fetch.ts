import { Fetch, type PartitionData } from "@millrace/protocol";
import { succeeded } from "../failure.ts";
import type { TopicPartition } from "../messages.ts";
import { byTopic, keyOf } from "../partitions.ts";
import { REQUEST_TIMEOUT_MS, type Session } from "../session.ts";

export interface Place extends TopicPartition {
  readonly offset: number;
}

/** What is wanted of one broker. */
export interface Fetching {
  readonly brokerId: number;
  readonly committedOnly: boolean;
  readonly places: readonly Place[];
}

/** By the key of each partition. */
export type Fetched = ReadonlyMap<string, PartitionData>;

export async function fetchOnce(
  session: Session,
  { brokerId, committedOnly, places }: Fetching,
  maxWaitMs: number,
  maxBytes: number,
): Promise<Fetched> {
  const request = {
    replicaId: -1,
    maxWaitMs,
    minBytes: 1,
    maxBytes,
    isolationLevel: Number(committedOnly),
    topics: byTopic(places, ({ partition, offset }) => ({
      partition,
      currentLeaderEpoch: -1,
      fetchOffset: offset,
      partitionMaxBytes: maxBytes,
    })),
  };
  const response = await session.send(brokerId, Fetch, request, maxWaitMs + REQUEST_TIMEOUT_MS);
  return new Map(
    succeeded(response, "Reading").responses.flatMap(({ topic, partitions }) =>
      partitions.map((data) => [keyOf({ topic, partition: data.partitionIndex }), data]),
    ),
  );
}
