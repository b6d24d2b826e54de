import { Batch } from "@millrace/records";
import { dataPrefix, type PartitionId, parseDataKey } from "../layout/keys.ts";
import type { ObjectStore } from "../stores/object-store.ts";
import { isStoreError, StoreError } from "../stores/store-error.ts";
import { listChunks, readChunk } from "./chunk-objects.ts";
import type { OffsetRange } from "./keys.ts";
import { objectName, type PartitionCut } from "./point.ts";

/** A running cluster replaces small objects with larger ones, so a listing can be outdated. */
const LISTINGS = 3;

export interface PartitionInBackup extends PartitionId, PartitionCut {
  /** Such as orders-0, for messages. */
  readonly name: string;
}

interface Source extends OffsetRange {
  readonly key: string;
  /** Where objects overlap, the highest is right. They differ only after an unclean election. */
  readonly rank: number;
  /** Whether it has no checksum of its own, so that its last batch must show that it is whole. */
  readonly isTiered: boolean;
  read(): Promise<Buffer>;
}

/** In the order of their base offsets. Chunks are listed first, because tiered segments replace them. */
async function listSources(store: ObjectStore, partition: PartitionInBackup): Promise<Source[]> {
  const sources = (await listChunks(store, partition, partition.generation)).map(
    (chunk): Source => ({ ...chunk, rank: Infinity, isTiered: false, read: () => readChunk(store, chunk) }),
  );
  for await (const { key, size } of store.list(dataPrefix(partition))) {
    const name = parseDataKey(key);
    if (name?.kind !== "log") continue;
    const { baseOffset, endOffset, leaderEpoch, term } = name;
    const rank = leaderEpoch <= partition.leaderEpoch ? term : -1;
    const read = async (): Promise<Buffer> => (size === 0 ? Buffer.alloc(0) : store.getRange(key, 0, size));
    sources.push({ key, baseOffset, endOffset, rank, isTiered: true, read });
  }
  return sources.sort((a, b) => a.baseOffset - b.baseOffset);
}

/** The objects to read from an offset on, each with the offset at which a better one takes over. It ends at a gap. */
function* route(sources: readonly Source[], offset: number): Generator<[Source, number]> {
  let covering: Source[] = [];
  for (let next = 0, at = offset; ; ) {
    for (
      let source = sources[next];
      source !== undefined && source.baseOffset <= at;
      source = sources[++next]
    )
      covering.push(source);
    covering = covering.filter(({ endOffset }) => endOffset > at);
    const [best] = covering.sort((a, b) => (a.rank === b.rank ? b.endOffset - a.endOffset : b.rank - a.rank));
    if (best === undefined) return;
    at = best.endOffset;
    for (let index = next, later = sources[index]; later && later.baseOffset < at; later = sources[++index])
      if (later.rank > best.rank) at = later.baseOffset;
    yield [best, at];
  }
}

function problemIn(bytes: Buffer, { baseOffset, endOffset, isTiered }: Source): string | undefined {
  let nextOffset = -1;
  for (let at = 0; at < bytes.length; at += Batch.size(bytes, at)) {
    const size = bytes.length - at >= Batch.HEADER_BYTES ? Batch.size(bytes, at) : 0;
    if (
      size < Batch.HEADER_BYTES ||
      size > bytes.length - at ||
      Batch.magic(bytes, at) !== Batch.CURRENT_MAGIC
    )
      return `no whole batch starts at byte ${at}`;
    if (!Batch.hasValidCrc(bytes, at)) return `the batch at byte ${at} has a wrong CRC`;
    const isInOrder = Batch.baseOffset(bytes, at) >= nextOffset;
    nextOffset = Batch.nextOffset(bytes, at);
    if (!isInOrder || nextOffset <= baseOffset || nextOffset > endOffset)
      return `the batch at byte ${at} has a wrong offset`;
  }
  return isTiered && nextOffset !== endOffset ? "it is cut short" : undefined;
}

/** The batches that end in the range. */
function batchesIn(bytes: Buffer, offset: number, below: number, partition: PartitionInBackup): Buffer {
  let start = 0;
  let end = 0;
  for (; end < bytes.length && Batch.nextOffset(bytes, end) <= below; end += Batch.size(bytes, end)) {
    if (Batch.nextOffset(bytes, end) <= offset) start = end + Batch.size(bytes, end);
    else if (Batch.partitionLeaderEpoch(bytes, end) > partition.leaderEpoch) {
      const message = `An unclean election has replaced the records of ${partition.name} from offset ${Batch.baseOffset(bytes, end)}. Use a later backup.`;
      throw new StoreError("missing", message);
    }
  }
  return bytes.subarray(start, end);
}

/**
 * A partition's checked batches, from the one that holds an offset to the end of the cut, a few MiB at a time.
 * It rejects with a StoreError where any are missing or damaged.
 */
export async function* readPartition(
  store: ObjectStore,
  partition: PartitionInBackup,
  fromOffset = partition.startOffset,
): AsyncGenerator<Buffer> {
  const { endOffset, name } = partition;
  let offset = Math.max(fromOffset, partition.startOffset);
  for (let listings = 0; offset < endOffset; listings++) {
    if (listings === LISTINGS) {
      const message = `The backup in ${store.url} lacks the object that holds offset ${offset} of ${name}.`;
      throw new StoreError("missing", message);
    }
    for (const [source, untilOffset] of route(await listSources(store, partition), offset)) {
      const bytes = await source.read().catch((error: unknown) => {
        if (isStoreError(error, "missing")) return undefined;
        throw error;
      });
      if (bytes === undefined) break;
      const problem = problemIn(bytes, source);
      if (problem !== undefined)
        throw new StoreError("damaged", `${objectName(store, source.key)} is damaged: ${problem}.`);
      const batches = batchesIn(bytes, offset, Math.min(untilOffset, endOffset), partition);
      if (batches.length > 0) yield batches;
      offset = untilOffset;
      listings = 0;
      if (offset >= endOffset) return;
    }
  }
}
