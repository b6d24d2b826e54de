import { Operation, ResourceType } from "@millrace/protocol";
import {
  Batch,
  batchPositions,
  CorruptRecordsError,
  DecompressionLimitError,
  RecordCursor,
} from "@millrace/records";
import type { DescribeSharePartitionsRequest, DescribeSharePartitionsResponse } from "@millrace/rpc";
import type { Caller } from "@millrace/security";
import { type Log, StorageError } from "@millrace/storage";
import { readChunk } from "../replication/leader/chunk-reader.ts";
import { DELIVER_AT_HEADER, parseDeliverAt } from "./core/deliver-at.ts";
import { RecordState } from "./core/record-table.ts";
import type { ShareRequestContext } from "./share-request.ts";

/** Room for a few transaction markers in front of the record. */
const READ_BYTES = 4096;
/** Past this, partitions are still counted, but their logs are not read. */
const AGES_WITHIN_MS = 1500;
/** A record that waits for its key is behind one of these, or behind one that is delayed. */
const DUE_STATES = [RecordState.AVAILABLE, RecordState.ACQUIRED, RecordState.BACKING_OFF];

/** When the first record from this offset on was sent, or falls due if that is later. */
async function dueAtMs(log: Log, fromOffset: number, hasDelays: boolean): Promise<number | undefined> {
  const offset = Math.max(fromOffset, log.startOffset);
  const below = log.highWatermark;
  if (offset >= below) return undefined;
  try {
    const { records } = await readChunk(log.read({ offset, below, maxBytes: READ_BYTES, atLeastOne: true }));
    for (const at of batchPositions(records)) {
      if (Batch.isControl(records, at)) continue;
      for (const cursor = new RecordCursor().open(records, at); cursor.next(); ) {
        if (cursor.offset < offset) continue;
        const header = hasDelays
          ? cursor.headers().findLast(({ key }) => key === DELIVER_AT_HEADER)
          : undefined;
        const timeMs = Math.max(Number(cursor.exactTimestamp), parseDeliverAt(header?.value ?? null) ?? -1);
        return timeMs < 0 ? undefined : timeMs;
      }
    }
  } catch (error) {
    if (
      !(
        error instanceof StorageError ||
        error instanceof CorruptRecordsError ||
        error instanceof DecompressionLimitError
      )
    )
      throw error;
  }
  return undefined;
}

/** It loads no share partition, so looking at a queue changes nothing. */
export async function describeSharePartitions(
  { host: { clock }, replicas, sharePartitions }: ShareRequestContext["broker"],
  caller: Caller,
  { groupId, partitions: wanted }: DescribeSharePartitionsRequest,
): Promise<DescribeSharePartitionsResponse> {
  if (!caller.may(Operation.DESCRIBE, ResourceType.GROUP, groupId)) return { partitions: [] };
  const { shareDelayEnable } = sharePartitions.configOf(groupId);
  const deadlineMs = clock.monotonicMs() + AGES_WITHIN_MS;
  const partitions: DescribeSharePartitionsResponse["partitions"][number][] = [];
  for (const { topic, partition, startOffset } of wanted) {
    if (!caller.may(Operation.DESCRIBE, ResourceType.TOPIC, topic)) continue;
    const leader = replicas.leader(topic, partition);
    if (typeof leader === "number") continue;
    const inFlight = sharePartitions.get(groupId, { topicId: leader.topicId, partition })?.inFlight;
    const countIn = (state: RecordState): number => inFlight?.table.countIn(state) ?? 0;
    const counts = {
      acquired: inFlight?.lockCount ?? 0,
      delayed: countIn(RecordState.DELAYED) + countIn(RecordState.BACKING_OFF),
      deadLetterPending: inFlight?.deadLetterCount ?? 0,
    };
    const offset = inFlight?.table.firstOffsetIn(DUE_STATES) ?? inFlight?.scannedOffset ?? startOffset;
    const timeMs =
      clock.monotonicMs() < deadlineMs ? await dueAtMs(leader.log, offset, shareDelayEnable) : undefined;
    const oldestAgeMs = timeMs === undefined ? -1 : Math.max(Math.floor(clock.nowMs() - timeMs), -1);
    partitions.push({ topic, partition, ...counts, oldestAgeMs });
  }
  return { partitions };
}
