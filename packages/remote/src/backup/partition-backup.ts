import { Batch, batchPositions, crc32c } from "@millrace/records";
import { OperatingFault } from "@millrace/runtime";
import type { PartitionId } from "../layout/keys.ts";
import { totalBytes } from "../layout/manifest.ts";
import type { CallOptions, ObjectStore } from "../stores/object-store.ts";
import { isStoreError } from "../stores/store-error.ts";
import { listChunks, readChunk } from "./chunk-objects.ts";
import { inOrder, MAX_CHUNK_BYTES, redundant, uncovered, worthMerging } from "./chunks.ts";
import { type Chunk, chunkKey, generationName, type OffsetRange, parseGeneration } from "./keys.ts";
import type { PartitionCut } from "./point.ts";

/** A compacted partition is copied afresh once its copy is twice its size and this much more. */
const COMPACTED_SLACK_BYTES = 16 * 1024 * 1024;
/** The chunks are listed again after this time, so that one which has gone is uploaded again. */
const RELIST_MS = 3_600_000;

/** A partition's log during one leader epoch. Its offsets move while a backup reads it. */
export interface SourceLog extends PartitionId {
  readonly leaderEpoch: number;
  /** The leader epoch that began with the last unclean election. */
  readonly uncleanEpoch: number;
  readonly isCompacted: boolean;
  readonly startOffset: number;
  /** Records from here on can still be read, though they may have left the log. */
  readonly keptStartOffset: number;
  /** Tiered storage has recorded everything from the start to here. */
  readonly tieredOffset: number;
  readonly purgedOffset: number;
  readonly sizeBytes: number;
  /** Whole batches, and at least one if there is any. It finds none below `keptStartOffset`. */
  read(offset: number, below: number, maxBytes: number): Promise<{ records: Buffer; nextOffset: number }>;
}

export interface BackupTask extends CallOptions {
  readonly takenMs: number;
  /** The log's three offsets at the cut. */
  readonly startOffset: number;
  readonly tieredOffset: number;
  readonly endOffset: number;
  /** The newest complete point, which is 0 if there is none, and the newest point's generation of this partition. */
  readonly previousMs: number;
  readonly previousGeneration: string;
  onUploaded(sizeBytes: number): void;
}

interface Copy {
  readonly generation: string;
  /** Only those that end above the last cut's start. */
  chunks: Chunk[];
}

function lastBatchAt(records: Buffer): number | undefined {
  let last: number | undefined;
  for (const at of batchPositions(records)) last = at;
  return last;
}

/** Uploads what the bucket lacks of one partition. It lasts for one leader epoch, and runs one task at a time. */
export class PartitionBackup {
  readonly #store: ObjectStore;
  readonly #log: SourceLog;
  #copy: Copy | undefined;
  #listedMs = 0;

  constructor(store: ObjectStore, log: SourceLog) {
    this.#store = store;
    this.#log = log;
  }

  /** Compaction must stay below the stable offset of the cut meanwhile, or it could drop what the cut still needs. */
  async extend(task: BackupTask): Promise<PartitionCut> {
    const log = this.#log;
    const { endOffset, takenMs } = task;
    let copy = this.#copy;
    if (copy === undefined || task.previousMs === 0 || takenMs - this.#listedMs > RELIST_MS) {
      copy = await this.#find(task);
      this.#listedMs = takenMs;
    }
    if (copy !== undefined && !(mayContinue(copy.generation, task) && this.#isWorthKeeping(copy)))
      copy = undefined;
    for (;;) {
      const { leaderEpoch, purgedOffset } = log;
      copy ??= { generation: generationName({ createdMs: takenMs, leaderEpoch, purgedOffset }), chunks: [] };
      this.#copy = copy;
      if (await this.#fill(copy, task)) break;
      copy = undefined;
    }
    const startOffset = Math.min(task.startOffset, endOffset);
    await this.#tidy(copy, task);
    return { generation: copy.generation, leaderEpoch: log.leaderEpoch, startOffset, endOffset };
  }

  /** The copy that earlier leaders made, if this log continues it. */
  async #find(task: BackupTask): Promise<Copy | undefined> {
    const log = this.#log;
    const listed = await listChunks(this.#store, log, undefined, task);
    const names = new Set([task.previousGeneration, ...listed.map(({ generation }) => generation)]);
    const generation = [...names].sort().findLast((name) => mayContinue(name, task));
    if (generation === undefined) return undefined;
    const { leaderEpoch } = parseGeneration(generation);
    if (leaderEpoch < log.uncleanEpoch || leaderEpoch > log.leaderEpoch) return undefined;
    const chunks = listed.filter(
      (chunk) => chunk.generation === generation && chunk.endOffset > task.startOffset,
    );
    const last = chunks.at(-1);
    return last === undefined || (await this.#isInLog(last, task)) ? { generation, chunks } : undefined;
  }

  /** It is not if the cluster was put back to an older copy of its disks, which no epoch shows. */
  async #isInLog({ endOffset, lastBatchCrc }: Chunk, task: BackupTask): Promise<boolean> {
    if (endOffset > task.endOffset) return false;
    const { records } = await this.#log.read(endOffset - 1, endOffset, 1);
    return records.length > 0 && Batch.storedCrc(records, 0) >>> 0 === lastBatchCrc;
  }

  #isWorthKeeping({ chunks }: Copy): boolean {
    const { isCompacted, sizeBytes } = this.#log;
    return !isCompacted || totalBytes(chunks) <= 2 * sizeBytes + COMPACTED_SLACK_BYTES;
  }

  /** False if compaction has dropped a tombstone or a marker that the copy lacks, and needs. */
  async #fill(copy: Copy, task: BackupTask): Promise<boolean> {
    const log = this.#log;
    const { purgedOffset } = parseGeneration(copy.generation);
    // Tiering keeps its objects for the backup, even once the log's start has passed them.
    for (let baseOffset = Math.max(task.startOffset, task.tieredOffset); ; ) {
      const [gap] = uncovered(copy.chunks, { baseOffset, endOffset: task.endOffset });
      if (gap === undefined) return true;
      task.signal?.throwIfAborted();
      if (gap.baseOffset < log.keptStartOffset)
        throw new OperatingFault(`offset ${gap.baseOffset} was deleted before the backup had read it.`);
      baseOffset = gap.baseOffset;
      if (log.startOffset <= baseOffset && baseOffset < log.tieredOffset) {
        baseOffset = log.tieredOffset;
        continue;
      }
      const { bytes, endOffset } = await this.#read(gap);
      if (log.purgedOffset > Math.max(gap.baseOffset, purgedOffset)) return false;
      if (endOffset > gap.baseOffset) await this.#put(copy, { ...gap, endOffset }, bytes, task);
    }
  }

  /** As much of the range as fits a chunk. It ends early, and may give nothing, if retention overtakes it. */
  async #read(range: OffsetRange): Promise<{ bytes: Buffer; endOffset: number }> {
    const log = this.#log;
    const parts: Buffer[] = [];
    let offset = range.baseOffset;
    for (let roomBytes = MAX_CHUNK_BYTES; offset < range.endOffset && roomBytes > 0; ) {
      const { records, nextOffset } = await log.read(offset, range.endOffset, roomBytes);
      if (records.length === 0) {
        // Otherwise compaction has left nothing in the rest of the range.
        if (offset >= log.keptStartOffset) offset = range.endOffset;
        break;
      }
      if (records.length > roomBytes && parts.length > 0) break;
      parts.push(records);
      roomBytes -= records.length;
      offset = Math.min(nextOffset, range.endOffset);
    }
    return { bytes: (parts.length === 1 ? parts[0] : undefined) ?? Buffer.concat(parts), endOffset: offset };
  }

  async #put(copy: Copy, range: OffsetRange, bytes: Buffer, task: BackupTask): Promise<void> {
    const last = lastBatchAt(bytes);
    const lastBatchCrc = last === undefined ? 0 : Batch.storedCrc(bytes, last) >>> 0;
    const described = { ...range, sizeBytes: bytes.length, crc: crc32c(bytes), lastBatchCrc };
    const key = chunkKey(this.#log, copy.generation, described);
    await this.#store.put(key, bytes, { signal: task.signal });
    copy.chunks = inOrder([...copy.chunks, { ...described, key }]);
    task.onUploaded(bytes.length);
  }

  /** Keeps the number of objects low, and deletes those whose records tiered storage now has. */
  async #tidy(copy: Copy, task: BackupTask): Promise<void> {
    const { startOffset, tieredOffset } = this.#log;
    await this.#deleteRedundant(copy, { baseOffset: startOffset, endOffset: tieredOffset }, task);
    copy.chunks = copy.chunks.filter(({ endOffset }) => endOffset > task.startOffset);
    const merged = worthMerging(copy.chunks.filter(({ baseOffset }) => baseOffset >= tieredOffset));
    const [first, last] = [merged[0], merged.at(-1)];
    if (first === undefined || last === undefined) return;
    // The log may have been compacted since, and older points need these batches as they were.
    const parts: Buffer[] = [];
    try {
      for (const chunk of merged) parts.push(await readChunk(this.#store, chunk, task));
    } catch (error) {
      // The next task then fills the gap from the log, or begins a new generation.
      if (isStoreError(error, "missing")) this.#copy = undefined;
      if (isStoreError(error, "damaged")) this.#copy = { generation: "", chunks: [] };
      throw error;
    }
    await this.#put(
      copy,
      { baseOffset: first.baseOffset, endOffset: last.endOffset },
      Buffer.concat(parts),
      task,
    );
    await this.#deleteRedundant(copy, { baseOffset: 0, endOffset: 0 }, task);
  }

  async #deleteRedundant(copy: Copy, tiered: OffsetRange, { signal }: BackupTask): Promise<void> {
    const spare = new Set(redundant(copy.chunks, tiered));
    for (const { key } of spare) await this.#store.delete(key, { signal });
    if (spare.size > 0) copy.chunks = copy.chunks.filter((chunk) => !spare.has(chunk));
  }
}

/** The sweep deletes a generation that a later point passed over, so only these are sure to be whole. */
function mayContinue(generation: string, { previousGeneration, previousMs }: BackupTask): boolean {
  return (
    generation !== "" &&
    (generation === previousGeneration || parseGeneration(generation).createdMs > previousMs)
  );
}
