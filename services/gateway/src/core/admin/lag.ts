import { ErrorCode, Fetch } from "@millrace/protocol";
import { CorruptRecordsError, DecompressionLimitError } from "@millrace/records";
import { isPassing } from "../failure.ts";
import { leaderOf } from "../leaders.ts";
import type { GroupPartition, Lag, TopicPartition } from "../messages.ts";
import { EARLIEST, offsetsAt } from "../offsets.ts";
import { sum } from "../partitions.ts";
import { visibleRecords } from "../read/batches.ts";
import type { Session } from "../session.ts";

const FETCH_TIMEOUT_MS = 2000;
/** Markers of transactions hold no record, so a few batches may have to be passed. */
const MAX_FETCHES = 4;

/** The age of the first record from this offset on. A limit of one byte fetches one batch alone. */
async function ageSeconds(
  session: Session,
  { topic, partition }: TopicPartition,
  offset: number,
  endOffset: number,
): Promise<number | undefined> {
  const cursor = { topic, partition, offset, stopOffset: endOffset, endOffset };
  for (let fetches = 0; cursor.offset < endOffset; fetches++) {
    if (fetches === MAX_FETCHES) return undefined;
    const topics = [
      {
        topic,
        partitions: [{ partition, currentLeaderEpoch: -1, fetchOffset: cursor.offset, partitionMaxBytes: 1 }],
      },
    ];
    const response = await session.send(
      leaderOf(session, cursor),
      Fetch,
      { replicaId: -1, maxWaitMs: 0, minBytes: 0, maxBytes: 1, topics },
      FETCH_TIMEOUT_MS,
    );
    const data = response.responses[0]?.partitions[0];
    if (data?.errorCode === ErrorCode.OFFSET_OUT_OF_RANGE)
      cursor.offset = (await offsetsAt(session, [cursor], EARLIEST))[0] ?? endOffset;
    else if (data?.errorCode !== ErrorCode.NONE || !data.records) return undefined;
    else {
      const record = visibleRecords(data.records, [], cursor).next().value;
      if (record)
        return record.timestampMs < 0
          ? undefined
          : Math.max(session.clock.nowMs() - Number(record.timestampMs), 0) / 1000;
    }
  }
  return 0;
}

/** Past the deadline, only the count of records is worked out. */
export async function lagOf(session: Session, at: GroupPartition, deadlineMs: number): Promise<Lag | null> {
  const { endOffset } = at;
  if (at.committedOffset === undefined || endOffset === undefined) return null;
  const committedOffset = Number(at.committedOffset);
  const records = Math.max(endOffset - committedOffset, 0);
  if (records > 0 && session.clock.monotonicMs() > deadlineMs) return { records };
  try {
    return { records, seconds: await ageSeconds(session, at, committedOffset, endOffset) };
  } catch (error) {
    if (isPassing(error) || error instanceof CorruptRecordsError || error instanceof DecompressionLimitError)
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
