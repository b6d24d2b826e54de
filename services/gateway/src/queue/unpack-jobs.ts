import { CorruptRecordsError, DecompressionLimitError } from "@millrace/records";
import { sum } from "../messages/topic-partitions.ts";
import type { Job, ReadRecord } from "../messages/types.ts";
import { visibleRecords } from "../read/batches.ts";
import type { Acquired } from "./lease.ts";
import { formatReceipt, type Receipt } from "./receipt.ts";

/** Below the 4 MiB that gRPC clients take by default. One job is always sent. */
const MAX_JOB_BYTES = 3 * 1024 * 1024;
/** A job keeps its whole decompressed batch in memory. */
const MAX_INFLATED_BYTES = 16 * 1024 * 1024;
/** Stands for a job's receipt, topic and numbers, and for a header's framing. */
const JOB_OVERHEAD_BYTES = 384;
const HEADER_OVERHEAD_BYTES = 16;

export interface Unpacked {
  readonly jobs: Job[];
  /** What did not fit. */
  readonly surplus: (Acquired & { readonly fromOffset: number })[];
  /** Locked offsets whose records compaction has removed. */
  readonly gaps: Receipt[];
  /** Their locks are left to expire, so that they end as dead letters and hold up nothing. */
  readonly unreadable: { readonly at: Acquired; readonly error: Error }[];
  /** The memory that the jobs keep. */
  heldBytes: number;
}

function sizeOf({ key, value, headers }: ReadRecord): number {
  const headerBytes = headers.map(
    (each) => HEADER_OVERHEAD_BYTES + each.key.length + (each.value?.length ?? 0),
  );
  return JOB_OVERHEAD_BYTES + (key?.length ?? 0) + (value?.length ?? 0) + sum(headerBytes);
}

/** A reply holds whole batches, of which only the acquired records are jobs. */
export function unpackJobs(lease: string, acquired: readonly Acquired[]): Unpacked {
  const unpacked: Unpacked = { jobs: [], surplus: [], gaps: [], unreadable: [], heldBytes: 0 };
  let jobBytes = 0;

  function unpack(at: Acquired): void {
    const { topic, topicId, partition } = at;
    const deliveryCounts = new Map<number, number>();
    for (const { firstOffset, lastOffset, deliveryCount } of at.ranges)
      for (let offset = firstOffset; offset <= lastOffset; offset++)
        deliveryCounts.set(offset, deliveryCount);
    const stopOffset = (at.ranges.at(-1)?.lastOffset ?? 0) + 1;
    const cursor = {
      topic,
      partition,
      offset: at.ranges[0]?.firstOffset ?? 0,
      stopOffset,
      endOffset: stopOffset,
    };
    const onInflated = (bytes: number): void => {
      unpacked.heldBytes += bytes;
    };
    unpacked.heldBytes += at.records.length;
    let fromOffset = stopOffset;
    for (const record of visibleRecords(at.records, [], cursor, onInflated)) {
      const { offset } = record;
      const deliveryCount = deliveryCounts.get(offset);
      if (deliveryCount === undefined) continue;
      jobBytes += sizeOf(record);
      if (unpacked.jobs.length > 0 && (jobBytes > MAX_JOB_BYTES || unpacked.heldBytes > MAX_INFLATED_BYTES)) {
        fromOffset = offset;
        unpacked.surplus.push({ ...at, fromOffset });
        break;
      }
      deliveryCounts.delete(offset);
      unpacked.jobs.push({
        record,
        deliveryCount,
        receipt: formatReceipt({ lease, topicId, partition, offset }),
      });
    }
    for (const offset of deliveryCounts.keys())
      if (offset < fromOffset) unpacked.gaps.push({ lease, topicId, partition, offset });
  }

  for (const at of acquired) {
    try {
      if (unpacked.surplus.length > 0) unpacked.surplus.push({ ...at, fromOffset: 0 });
      else unpack(at);
    } catch (error) {
      if (!(error instanceof CorruptRecordsError || error instanceof DecompressionLimitError)) throw error;
      unpacked.unreadable.push({ at, error });
    }
  }
  return unpacked;
}
