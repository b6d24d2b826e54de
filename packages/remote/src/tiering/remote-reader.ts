import type { Int64, MaybePromise } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import {
  type AbortEntry,
  emptySlice,
  type Log,
  type ReadRequest,
  type RemoteLog,
  type Slice,
  StorageError,
} from "@millrace/storage";
import { type Extent, indexOf, type Manifest, type RemoteSegment, totalBytes } from "../layout/manifest.ts";
import type { PartitionObjects } from "../layout/partition-objects.ts";
import { StoreError } from "../stores/store-error.ts";
import type { Attempt, Wanted } from "./cache.ts";
import { MIB } from "./context.ts";
import type { ReadResources } from "./read-resources.ts";

const READ_AHEAD_BYTES = 16 * MIB;
const READ_AHEAD_SEGMENTS = 16;
/** Reading ahead asks for this many blocks in one request. */
const BLOCKS_PER_REQUEST = 4;
const REMEMBERED_READERS = 32;
const PAGE_WEIGHT = 128 * 1024;
/** An entry of a transaction index takes about twice its stored size in memory. */
const ABORTED_WEIGHT = 2;

/** A manifest, and the offset below which its records are the log's. */
export interface ReadableManifest {
  readonly manifest: Manifest;
  readonly agreedOffset: number;
}

/** What the reader needs of its partition. */
export interface ManifestSource {
  readonly readable: ReadableManifest | undefined;
  /** Throws a StorageError for a moment after a load has failed. */
  load(): Promise<void>;
}

interface BlockAt {
  readonly segment: RemoteSegment;
  readonly index: number;
}

/** The offset has left the log since it was asked for. */
const DELETED = undefined;

function persist<Value>(attempt: () => Attempt<Value>): MaybePromise<Value> {
  const result = attempt();
  return result instanceof Promise ? result.then(() => persist(attempt)) : result;
}

export function missingRecords(from: number, below: number, storeUrl: string): StoreError {
  return new StoreError(
    "missing",
    `Offsets ${from} to ${below - 1} are neither on this broker nor recorded in ${storeUrl}. ` +
      `Put the store's objects back, or give the records up by deleting those before offset ${below}.`,
  );
}

/** Reads one partition's remote records through the cache. A read gives part of one block. */
export class RemoteReader implements RemoteLog {
  readonly #log: Log;
  readonly #objects: PartitionObjects;
  readonly #source: ManifestSource;
  readonly #resources: ReadResources;
  /** Where the latest reads ended. Only a read that goes on from one of these is read ahead of. */
  readonly #nextOffsets = new Set<number>();

  constructor(log: Log, objects: PartitionObjects, source: ManifestSource, resources: ReadResources) {
    this.#log = log;
    this.#objects = objects;
    this.#source = source;
    this.#resources = resources;
  }

  get sizeBytes(): number {
    return this.#source.readable?.manifest.sizeBytes ?? 0;
  }

  prefetch(offset: number, withAborted: boolean): Promise<void> | undefined {
    try {
      const segment = this.#segmentAt(offset);
      if (segment === DELETED || segment instanceof Promise) return segment;
      const block = this.#block({ segment, index: indexOf(segment.blocks, offset) });
      if (block instanceof Promise && this.#nextOffsets.has(offset)) this.#readAhead(offset);
      const aborted = withAborted ? this.#aborted(segment) : undefined;
      if (block instanceof Promise) return block;
      return aborted instanceof Promise ? aborted : undefined;
    } catch (error) {
      // The read meets the same error at once.
      if (error instanceof StorageError) return undefined;
      throw error;
    }
  }

  read(request: ReadRequest): MaybePromise<Slice> {
    return persist((): Attempt<Slice> => {
      const segment = this.#segmentAt(request.offset);
      if (segment instanceof Promise) return segment;
      if (segment === DELETED) return emptySlice(request.offset);
      const at = { segment, index: indexOf(segment.blocks, request.offset) };
      const block = this.#block(at);
      if (block instanceof Promise) return block;
      const slice = this.#slice(at, block, request);
      if (slice.length > 0) this.#noteRead(request.offset, slice.nextOffset);
      return slice;
    });
  }

  abortEntries(offset: number, below: number): MaybePromise<AbortEntry[]> {
    const found: AbortEntry[] = [];
    let from = offset;
    return persist((): Attempt<AbortEntry[]> => {
      while (from < below) {
        const segment = this.#segmentAt(from);
        if (segment instanceof Promise) return segment;
        // Records that were read just before must not be taken for committed.
        if (segment === DELETED) throw new StorageError("remote", `Offset ${from} has just been deleted.`);
        const entries = this.#aborted(segment);
        if (entries instanceof Promise) return entries;
        for (const entry of entries)
          if (entry.lastOffset >= offset && entry.firstOffset < below) found.push(entry);
        from = segment.endOffset;
      }
      return found;
    });
  }

  async firstBatchAt(timestamp: Int64, fromOffset: number, below: number): Promise<number | undefined> {
    const isEarlier = ({ maxTimestamp }: Pick<Extent, "maxTimestamp">): boolean =>
      maxTimestamp < Number(timestamp);
    let from = fromOffset;
    return persist((): Attempt<number | undefined> => {
      for (from = Math.max(from, this.#log.startOffset); from < below; ) {
        const { pages = [], startOffset = Infinity } = this.#source.readable?.manifest ?? {};
        const page = from < startOffset ? undefined : pages[indexOf(pages, from)];
        if (page !== undefined && isEarlier(page)) {
          from = page.endOffset;
          continue;
        }
        const segment = this.#segmentAt(from);
        if (segment === DELETED || segment instanceof Promise) return segment;
        const index = segment.blocks.findIndex((block) => block.endOffset > from && !isEarlier(block));
        const block = index < 0 ? undefined : this.#block({ segment, index });
        if (block instanceof Promise) return block;
        for (let at = 0; block !== undefined && at < block.length; at += Batch.size(block, at)) {
          if (Batch.lastOffset(block, at) < from || Batch.exactMaxTimestamp(block, at) < timestamp) continue;
          const offset = Math.max(Batch.baseOffset(block, at), from);
          if (offset < Math.min(below, segment.endOffset)) return offset;
        }
        from = Math.min(segment.blocks[index]?.endOffset ?? Infinity, segment.endOffset);
      }
      return undefined;
    });
  }

  async maxTimestamp(): Promise<number> {
    const { manifest, agreedOffset } = await persist(() => this.#source.readable ?? this.#source.load());
    return [...manifest.pages, ...manifest.segments]
      .filter(({ baseOffset, endOffset }) => endOffset > this.#log.startOffset && baseOffset < agreedOffset)
      .reduce((max, { maxTimestamp }) => Math.max(max, maxTimestamp), -1);
  }

  #segmentAt(offset: number): Attempt<RemoteSegment | typeof DELETED> {
    const { readable } = this.#source;
    const log = this.#log;
    if (readable === undefined) return this.#source.load();
    if (offset < log.startOffset) return DELETED;
    const { manifest, agreedOffset } = readable;
    const page = manifest.pages[indexOf(manifest.pages, offset)];
    const isListed = offset >= manifest.startOffset && offset < agreedOffset;
    const segments = page === undefined || !isListed ? manifest.segments : this.#page(page);
    if (segments instanceof Promise) return segments;
    const segment = isListed ? segments[indexOf(segments, offset)] : undefined;
    if (segment !== undefined) return segment;
    throw this.#resources.fault(log, missingRecords(offset, log.localStartOffset, this.#objects.store.url));
  }

  #keyOf(name: string): string {
    return `${this.#log.topicId}:${this.#log.partition}:${name}`;
  }

  #page(page: Extent): Attempt<readonly RemoteSegment[]> {
    const resources = this.#resources;
    return resources.pages.get({ key: this.#keyOf(page.name), weight: PAGE_WEIGHT }, () =>
      resources.read(this.#log, 0, async () => [await this.#objects.page(page)]),
    );
  }

  #aborted(segment: RemoteSegment): Attempt<AbortEntry[]> {
    if (segment.aborted === undefined) return [];
    const resources = this.#resources;
    const wanted = { key: this.#keyOf(segment.name), weight: ABORTED_WEIGHT * segment.aborted.sizeBytes };
    return resources.aborted.get(wanted, () =>
      resources.read(this.#log, 0, async () => [await this.#objects.aborted(segment)]),
    );
  }

  #wanted({ segment, index }: BlockAt): Wanted {
    const weight = this.#resources.pool.weightOf(segment.blocks[index]?.sizeBytes ?? 0);
    return { key: this.#keyOf(`${segment.name}:${index}`), weight };
  }

  #block(at: BlockAt): Attempt<Buffer> {
    return this.#resources.blocks.get(this.#wanted(at), () => this.#loadBlocks(at, 1));
  }

  /** Each is copied, so that one cached block does not keep its whole response in memory. */
  #loadBlocks({ segment, index }: BlockAt, count: number): Promise<Buffer[]> {
    const resources = this.#resources;
    const sizeBytes = totalBytes(segment.blocks.slice(index, index + count));
    return resources.read(this.#log, sizeBytes, async () => {
      const blocks = await this.#objects.blocks(segment, index, count, resources.responses.take(sizeBytes));
      const copies = blocks.map((bytes) => {
        const copy = resources.pool.take(bytes.length);
        bytes.copy(copy);
        return copy;
      });
      if (blocks[0] !== undefined) resources.responses.give(blocks[0]);
      return copies;
    });
  }

  /** It holds no bytes, and reads its block again if that is evicted. So a slow client pins no memory. */
  #slice(at: BlockAt, block: Buffer, { offset, below, maxBytes, atLeastOne }: ReadRequest): Slice {
    const limit = Math.min(below, at.segment.endOffset);
    let start = 0;
    while (start < block.length && Batch.lastOffset(block, start) < offset) start += Batch.size(block, start);
    let end = start;
    let nextOffset = offset;
    while (end < block.length && Batch.lastOffset(block, end) < limit) {
      const size = Batch.size(block, end);
      if (end + size - start > maxBytes && (end > start || !atLeastOne)) break;
      nextOffset = Batch.nextOffset(block, end);
      end += size;
    }
    if (end === start) return emptySlice(offset);
    const { blocks } = this.#resources;
    const { key } = this.#wanted(at);
    blocks.protect(key, true);
    return {
      length: end - start,
      nextOffset,
      fd: -1,
      position: 0,
      isCached: () => blocks.has(key),
      readInto: (target, skip = 0) =>
        persist((): Attempt<undefined> => {
          const bytes = this.#block(at);
          return bytes instanceof Promise ? bytes : void bytes.copy(target, 0, start + skip, end);
        }),
      // The whole block was checked when it arrived.
      verify: () => true,
      release: () => blocks.protect(key, false),
    };
  }

  #noteRead(offset: number, nextOffset: number): void {
    const isSequential = this.#nextOffsets.delete(offset);
    const [oldest] = this.#nextOffsets.add(nextOffset);
    if (oldest !== undefined && this.#nextOffsets.size > REMEMBERED_READERS) this.#nextOffsets.delete(oldest);
    if (isSequential) this.#readAhead(nextOffset);
  }

  #readAhead(fromOffset: number): void {
    const below = Math.min(this.#log.localStartOffset, this.#source.readable?.agreedOffset ?? 0);
    let bytesLeft = READ_AHEAD_BYTES;
    try {
      for (let from = fromOffset, count = 0; from < below && count < READ_AHEAD_SEGMENTS; count++) {
        const segment = this.#segmentAt(from);
        if (segment === DELETED || segment instanceof Promise) return;
        for (let index = indexOf(segment.blocks, from); index < segment.blocks.length; ) {
          const end = Math.min(
            index - (index % BLOCKS_PER_REQUEST) + BLOCKS_PER_REQUEST,
            segment.blocks.length,
          );
          bytesLeft -= totalBytes(segment.blocks.slice(index, end));
          if (bytesLeft < 0 || !this.#requestLacking(segment, index, end)) return;
          index = end;
        }
        from = segment.endOffset;
      }
    } catch (error) {
      // The reader meets it when it gets there.
      if (!(error instanceof StorageError)) throw error;
    }
  }

  /** Asks for the last blocks of a range that the cache lacks. False if it has no room for them. */
  #requestLacking(segment: RemoteSegment, first: number, end: number): boolean {
    const { blocks } = this.#resources;
    const lacking: Wanted[] = [];
    for (let index = end - 1; index >= first; index--) {
      const wanted = this.#wanted({ segment, index });
      if (blocks.has(wanted.key)) break;
      lacking.unshift(wanted);
    }
    const at = { segment, index: end - lacking.length };
    return lacking.length === 0 || blocks.readAhead(lacking, () => this.#loadBlocks(at, lacking.length));
  }
}
