import { Batch, crc32c } from "@millrace/records";
import type { Host } from "@millrace/runtime";
import { type EpochEntry, encodeAbortEntries, type Log, StorageError } from "@millrace/storage";
import { dataKey, dataName } from "../layout/keys.ts";
import type { Block, RemoteSegment, Upload } from "../layout/manifest.ts";
import type { PartitionObjects } from "../layout/partition-objects.ts";
import { BufferPool } from "./buffer-pool.ts";
import type { LayoutSizes, RemoteLogOptions, TieredLeader } from "./context.ts";
import { TransferLimit } from "./transfer-limit.ts";

/** So much is recorded at once, after which other partitions get their turn. */
const MAX_SEGMENTS = 32;
const MAX_BLOCKS = 64;
const MAX_FREE_BUFFERS = 8;

export interface CopyRequest {
  readonly leader: TieredLeader;
  readonly objects: PartitionObjects;
  readonly signal: AbortSignal;
  readonly term: number;
  readonly fromOffset: number;
  /** No transaction that began below it is still open. */
  readonly below: number;
}

export interface CopyResult {
  /** In order and with no gap, from `fromOffset`. */
  readonly uploads: readonly Upload[];
  /** What stopped it early, if anything. */
  readonly failure: { readonly error: unknown } | undefined;
}

interface ReadSegment {
  readonly bytes: Buffer;
  readonly blocks: readonly Block[];
  readonly epochs: readonly EpochEntry[];
  readonly baseOffset: number;
  readonly endOffset: number;
  readonly aborted: Buffer;
}

/** Copies batches from local logs to the store. It records nothing. */
export class Uploader {
  readonly #host: Host;
  readonly #sizes: LayoutSizes;
  readonly #limit: TransferLimit;
  readonly #pool: BufferPool;
  #runningCount = 0;

  constructor({ host, settings }: RemoteLogOptions, sizes: LayoutSizes) {
    this.#host = host;
    this.#sizes = sizes;
    this.#pool = new BufferPool(sizes.segmentBytes, MAX_FREE_BUFFERS);
    this.#limit = new TransferLimit(
      host.clock,
      () => settings()["remote.log.manager.copier.thread.pool.size"],
      () => settings()["remote.log.manager.copy.max.bytes.per.second"],
    );
  }

  /** Reads one segment while the ones before it are being sent. It resolves only once none is. */
  async copy(request: CopyRequest): Promise<CopyResult> {
    const puts: Promise<Upload | undefined>[] = [];
    let failure: CopyResult["failure"];
    const fail = (error: unknown): undefined => {
      failure ??= { error };
    };
    this.#runningCount++;
    for (let from = request.fromOffset; from < request.below && puts.length < MAX_SEGMENTS; ) {
      const end = await this.#limit.acquire();
      const read = failure === undefined ? await this.#read(request, from).catch(fail) : undefined;
      if (read === undefined) {
        end();
        break;
      }
      puts.push(this.#put(request, read).catch(fail).finally(end));
      from = read.endOffset;
    }
    const uploads: Upload[] = [];
    for (const upload of await Promise.all(puts)) {
      if (upload === undefined) break;
      uploads.push(upload);
    }
    this.#runningCount--;
    return { uploads, failure };
  }

  releaseIdleMemory(): void {
    if (this.#runningCount === 0) this.#pool.clear();
  }

  /** Undefined if there is nothing to read, or if the log's start has passed it. */
  async #read({ leader, below }: CopyRequest, baseOffset: number): Promise<ReadSegment | undefined> {
    const { log } = leader;
    const { blockBytes, segmentBytes } = this.#sizes;
    const blocks: Block[] = [];
    const epochs: EpochEntry[] = [];
    let buffer: Buffer | undefined;
    let size = 0;
    let offset = baseOffset;
    while (leader.isActive && offset >= log.localStartOffset && blocks.length < MAX_BLOCKS) {
      const slice = await log.read({ offset, below, maxBytes: blockBytes, atLeastOne: true });
      try {
        if (slice.length === 0) break;
        buffer ??= this.#pool.take(
          Math.max(slice.length, Math.min(roomFor(log, offset, below), segmentBytes)),
        );
        if (size + slice.length > buffer.length) break;
        const bytes = buffer.subarray(size, size + slice.length);
        await slice.readInto(bytes);
        if (!slice.verify(bytes))
          throw new StorageError("damaged", `A batch after offset ${offset} is damaged on disk.`);
        const block = describeBlock(bytes, offset, epochs);
        blocks.push(block);
        size += block.sizeBytes;
        offset = block.endOffset;
      } finally {
        slice.release();
      }
      await new Promise<void>((resolve) => this.#host.clock.soon(resolve));
    }
    if (buffer === undefined || baseOffset < log.localStartOffset) return undefined;
    const aborted = encodeAbortEntries(await log.abortEntries(baseOffset, offset));
    // Another leader may have replaced what was read, and a deletion may have taken a transaction index.
    if (!leader.isActive || baseOffset < log.localStartOffset) return undefined;
    return { bytes: buffer.subarray(0, size), blocks, epochs, baseOffset, endOffset: offset, aborted };
  }

  /** The store checks what it receives against a checksum. */
  async #put({ leader, objects, signal, term }: CopyRequest, read: ReadSegment): Promise<Upload> {
    const { clock, metrics, random } = this.#host;
    const { bytes, blocks, epochs, baseOffset, endOffset, aborted } = read;
    const { store, id, call } = objects;
    const name = dataName(
      { baseOffset, endOffset, leaderEpoch: epochs.at(-1)?.epoch ?? 0, term },
      random.bytes(4),
    );
    await this.#limit.pace(bytes.length, signal);
    if (aborted.length > 0) await store.put(dataKey(id, name, "txnindex"), aborted, call);
    await store.put(dataKey(id, name, "log"), bytes, call);
    // After a failure the buffer is not reused, since the request may still be sending it.
    this.#pool.give(bytes);
    metrics.counter("millrace_remote_copy_bytes_total", leader.log.topic).add(bytes.length);
    const segment: RemoteSegment = {
      name,
      baseOffset,
      endOffset,
      sizeBytes: bytes.length,
      maxTimestamp: Math.max(...blocks.map((block) => block.maxTimestamp)),
      uploadedMs: clock.nowMs(),
      blocks,
      ...(aborted.length > 0 && { aborted: { sizeBytes: aborted.length, crc: crc32c(aborted) } }),
    };
    return { segment, epochs };
  }
}

/** The log only estimates the size of part of a segment. */
function roomFor(log: Log, offset: number, below: number): number {
  return 2 * log.bytesBetween(offset, below);
}

/** Also adds the epochs that begin in the block to `epochs`. */
function describeBlock(bytes: Buffer, fromOffset: number, epochs: EpochEntry[]): Block {
  let endOffset = fromOffset;
  let maxTimestamp = -1;
  for (let at = 0; at < bytes.length; at += Batch.size(bytes, at)) {
    const epoch = Batch.partitionLeaderEpoch(bytes, at);
    if (epoch !== epochs.at(-1)?.epoch) epochs.push({ epoch, startOffset: endOffset });
    maxTimestamp = Math.max(maxTimestamp, Number(Batch.exactMaxTimestamp(bytes, at)));
    endOffset = Batch.nextOffset(bytes, at);
  }
  return { sizeBytes: bytes.length, endOffset, maxTimestamp, crc: crc32c(bytes) };
}
