import { type AbortEntry, type LogId, StorageError } from "@millrace/storage";
import type { RemoteSegment } from "../layout/manifest.ts";
import { BufferPool } from "./buffer-pool.ts";
import { Cache } from "./cache.ts";
import { MIB, type RemoteLogOptions } from "./context.ts";
import type { FaultLog } from "./faults.ts";
import { TransferLimit } from "./transfer-limit.ts";

const IDLE_MS = 60_000;
const BLOCK_PROTECTED_MS = 5000;
const INDEX_PROTECTED_MS = 500;
const MAX_FREE_BLOCKS = 16;
const MAX_FREE_RESPONSES = 4;
/** Pages and transaction indexes each get this part of the cache's size, on top of it. */
const INDEX_SHARE = 1 / 8;

/** What the readers of all partitions share. It bounds their memory and their requests. */
export class ReadResources {
  readonly pool = new BufferPool(MIB, MAX_FREE_BLOCKS);
  /** For the requests that read ahead. */
  readonly responses = new BufferPool(4 * MIB, MAX_FREE_RESPONSES);
  readonly blocks: Cache<Buffer>;
  readonly pages: Cache<readonly RemoteSegment[]>;
  readonly aborted: Cache<AbortEntry[]>;
  readonly #options: RemoteLogOptions;
  readonly #faults: FaultLog;
  readonly #signal: AbortSignal;
  readonly #limit: TransferLimit;

  constructor(options: RemoteLogOptions, faults: FaultLog, signal: AbortSignal) {
    const { host, settings } = options;
    const capacityBytes = settings()["remote.log.cache.bytes"];
    this.#options = options;
    this.#faults = faults;
    this.#signal = signal;
    this.blocks = new Cache(host.clock, {
      capacityBytes,
      protectedMs: BLOCK_PROTECTED_MS,
      onEvicted: (block) => this.pool.give(block),
    });
    const ofIndexes = { capacityBytes: capacityBytes * INDEX_SHARE, protectedMs: INDEX_PROTECTED_MS };
    this.pages = new Cache(host.clock, ofIndexes);
    this.aborted = new Cache(host.clock, ofIndexes);
    this.#limit = new TransferLimit(
      host.clock,
      () => settings()["remote.log.reader.threads"],
      () => settings()["remote.log.manager.fetch.max.bytes.per.second"],
    );
  }

  get sizeBytes(): number {
    return this.blocks.sizeBytes + this.pages.sizeBytes + this.aborted.sizeBytes;
  }

  /** Runs one read of the store within the limits. Rejects with a StorageError. */
  async read<Result>(id: LogId, recordBytes: number, work: () => Promise<Result>): Promise<Result> {
    const end = await this.#limit.acquire();
    try {
      await this.#limit.pace(recordBytes, this.#signal);
      const result = await work();
      this.#options.host.metrics.counter("millrace_remote_fetch_bytes_total", id.topic).add(recordBytes);
      return result;
    } catch (error) {
      throw this.fault(id, error);
    } finally {
      end();
    }
  }

  fault(id: LogId, error: unknown): StorageError {
    if (!this.#signal.aborted) this.#faults.report("fetch", id, error);
    return new StorageError("remote", error instanceof Error ? error.message : String(error), error);
  }

  releaseIdleMemory(): void {
    const sinceMs = this.#options.host.clock.monotonicMs() - IDLE_MS;
    for (const cache of [this.blocks, this.pages, this.aborted]) cache.dropUnusedSince(sinceMs);
    if (this.blocks.sizeBytes === 0) for (const pool of [this.pool, this.responses]) pool.clear();
  }
}
