import { ErrorCode, type PartitionData } from "@millrace/protocol";
import { Batch, batchPositions, readBatch, readEndTxnMarker } from "@millrace/records";
import { type Client, nameOf, type TopicPartition } from "../world/client.ts";
import { retryUntilDefinite, SUCCESS } from "./retry.ts";

export const READ_UNCOMMITTED = 0;
export const READ_COMMITTED = 1;

export interface Entry {
  readonly offset: number;
  readonly value: string;
}

export interface KeyedEntry extends Entry {
  /** In hexadecimal. */
  readonly key: string | undefined;
  readonly isTombstone: boolean;
}

/** The offset of each key's latest value, unless the key was deleted. Compaction changes nothing of this. */
export function liveOffsets(entries: readonly KeyedEntry[]): number[] {
  const live = new Map<string | undefined, number>();
  for (const { key, offset, isTombstone } of entries) {
    live.delete(key);
    if (!isTombstone) live.set(key, offset);
  }
  return [...live.values()];
}

/** What a consumer gets from one reply, skipping markers and aborted transactions as the Java client does. */
export function entriesOf(
  data: Pick<PartitionData, "records" | "abortedTransactions">,
  from: number,
): { entries: KeyedEntry[]; nextOffset: number } {
  const records = data.records ?? Buffer.alloc(0);
  const ahead = [...(data.abortedTransactions ?? [])];
  const aborting = new Set<number>();
  const entries: KeyedEntry[] = [];
  let nextOffset = from;
  for (const at of batchPositions(records)) {
    if (!Batch.hasValidCrc(records, at))
      throw new Error(`A consumer got a damaged batch after offset ${nextOffset}.`);
    const producerId = Batch.producerId(records, at);
    nextOffset = Batch.lastOffset(records, at) + 1;
    while (ahead[0] !== undefined && ahead[0].firstOffset < nextOffset)
      aborting.add(ahead.shift()?.producerId ?? -1);
    if (Batch.isControl(records, at)) {
      if (readEndTxnMarker(records, at)?.committed === false) aborting.delete(producerId);
    } else if (!aborting.has(producerId)) {
      for (const { offset, key, value } of readBatch(records, at)) {
        if (offset < from) continue;
        entries.push({
          offset,
          value: String(value),
          key: key?.toString("hex"),
          isTombstone: value === null,
        });
      }
    }
  }
  return { entries, nextOffset };
}

/** From the earliest offset, which retention may move meanwhile. */
export async function readWhole(
  client: Client,
  topicPartition: TopicPartition,
  isolationLevel: number,
): Promise<KeyedEntry[]> {
  const all: KeyedEntry[] = [];
  for (let offset = 0; ; ) {
    const data = await retryUntilDefinite(client, () => client.fetch(topicPartition, offset, isolationLevel));
    const earliest =
      data.errorCode === ErrorCode.OFFSET_OUT_OF_RANGE ? await client.earliestOffset(topicPartition) : 0;
    if (earliest === undefined || earliest > offset) {
      offset = earliest ?? offset;
      continue;
    }
    client.expectOneOf(SUCCESS, data.errorCode, `reading ${nameOf(topicPartition)} at ${offset}`);
    const { entries, nextOffset } = entriesOf(data, offset);
    all.push(...entries);
    offset = nextOffset;
    // A read_committed reader gets here only once no transaction is left open.
    if (data.errorCode !== ErrorCode.NONE || offset >= data.highWatermark) return all;
  }
}

/** Every partition as consumers see it once the cluster has healed. */
export class FinalLogs {
  readonly #entries = new Map<string, KeyedEntry[]>();

  static async read(client: Client, topicPartitions: readonly TopicPartition[]): Promise<FinalLogs> {
    const logs = new FinalLogs();
    for (const topicPartition of topicPartitions) {
      for (const level of [READ_UNCOMMITTED, READ_COMMITTED]) {
        logs.#entries.set(
          `${nameOf(topicPartition)}/${level}`,
          await readWhole(client, topicPartition, level),
        );
      }
    }
    return logs;
  }

  of(topicPartition: TopicPartition, isolationLevel: number): readonly KeyedEntry[] {
    return this.#entries.get(`${nameOf(topicPartition)}/${isolationLevel}`) ?? [];
  }
}
