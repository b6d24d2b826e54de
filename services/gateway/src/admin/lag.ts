import { ErrorCode, Fetch } from "@millrace/protocol";
import { CorruptRecordsError, DecompressionLimitError } from "@millrace/records";
import type { KafkaClient } from "../kafka/client.ts";
import { leaderOf } from "../kafka/leaders.ts";
import { EARLIEST, offsetsAt } from "../kafka/offsets.ts";
import { isTransient } from "../messages/errors.ts";
import { sum } from "../messages/topic-partitions.ts";
import type { GroupPartition, Lag, TopicPartition } from "../messages/types.ts";
import { visibleRecords } from "../read/batches.ts";

const FETCH_TIMEOUT_MS = 2000;
/** Markers of transactions hold no record, so a few batches may have to be passed. */
const MAX_FETCHES = 4;

/** The age of the first record from this offset on. A limit of one byte fetches one batch alone. */
async function ageSeconds(
  client: KafkaClient,
  { topic, partition }: TopicPartition,
  offset: number,
  endOffset: number,
): Promise<number | undefined> {
  const cursor = { topic, partition, offset, stopOffset: endOffset, endOffset };
  for (let fetches = 0; cursor.offset < endOffset; fetches++) {
    if (fetches === MAX_FETCHES) return undefined;
    const partitions = [
      { partition, currentLeaderEpoch: -1, fetchOffset: cursor.offset, partitionMaxBytes: 1 },
    ];
    const request = {
      replicaId: -1,
      maxWaitMs: 0,
      minBytes: 0,
      maxBytes: 1,
      topics: [{ topic, partitions }],
    };
    const response = await client.send(leaderOf(client, cursor), Fetch, request, FETCH_TIMEOUT_MS);
    const data = response.responses[0]?.partitions[0];
    if (data?.errorCode === ErrorCode.OFFSET_OUT_OF_RANGE)
      cursor.offset = (await offsetsAt(client, [cursor], EARLIEST))[0] ?? endOffset;
    else if (data?.errorCode !== ErrorCode.NONE || !data.records) return undefined;
    else {
      const record = visibleRecords(data.records, [], cursor).next().value;
      if (record)
        return record.timestampMs < 0
          ? undefined
          : Math.max(client.clock.nowMs() - Number(record.timestampMs), 0) / 1000;
    }
  }
  return 0;
}

/** Past the deadline, only the count of records is worked out. */
export async function lagOf(
  client: KafkaClient,
  at: GroupPartition,
  deadlineMs: number,
): Promise<Lag | null> {
  const { endOffset } = at;
  if (at.committedOffset === undefined || endOffset === undefined) return null;
  const committedOffset = Number(at.committedOffset);
  const records = Math.max(endOffset - committedOffset, 0);
  if (records > 0 && client.clock.monotonicMs() > deadlineMs) return { records };
  try {
    return { records, seconds: await ageSeconds(client, at, committedOffset, endOffset) };
  } catch (error) {
    if (
      isTransient(error) ||
      error instanceof CorruptRecordsError ||
      error instanceof DecompressionLimitError
    )
      return { records };
    throw error;
  }
}

export function totalLag(partitions: readonly GroupPartition[]): Lag {
  const lags = partitions.flatMap(({ lag }) => lag ?? []);
  const ages = lags.flatMap(({ seconds }) => seconds ?? []);
  const seconds = ages.length === lags.length ? ages.reduce((a, b) => Math.max(a, b), 0) : undefined;
  return { records: sum(lags.map(({ records }) => records)), seconds };
}
