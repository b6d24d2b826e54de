import { join } from "node:path";
import { errorMessage, type Host, sleep, type Timer } from "@millrace/runtime";
import {
  createEmpty,
  createIfMissing,
  errnoOf,
  type FolderWriter,
  rename,
  StorageError,
  syncFile,
  unlink,
  writeAt,
} from "@millrace/storage";
import { encodeCopy, encodePosition, type MetadataCopy, type SeenPosition } from "@millrace/zookeeper";
import { COPY_FILE, POSITION_FILE } from "./files.ts";

const MIN_PAUSE_MS = 250;
/** The pause after a copy is this many times as long as the copy took, up to the limit. */
const PAUSE_FACTOR = 10;
const MAX_PAUSE_MS = 5000;
const RETRY_MS = 5000;
/** A copy that has lacked a change for this long is stale, though no write has failed. */
const STALE_MS = 60_000;
/** How much is encoded or written in one turn of the event loop. */
const CHUNK_BYTES = 128 * 1024;
/** The copy holds users' credentials. */
const OWNER_ONLY = 0o600;

export interface CopyWriterOptions {
  readonly host: Host;
  /** By log folder. */
  readonly writers: ReadonlyMap<string, FolderWriter>;
  /** The log folders that are online. */
  folders(): readonly string[];
  takeCopy(): MetadataCopy;
}

export interface StaleCopy {
  readonly folder: string;
  readonly lagMs: number;
  readonly reason: string;
}

/** Writes the position at once, and the copy soon after. A folder that cannot take them keeps its older ones. */
export class CopyWriter {
  readonly #options: CopyWriterOptions;
  /** By folder, why the last write failed. */
  readonly #failing = new Map<string, string>();
  /** By folder, when the oldest change that its copy lacks was made. */
  readonly #behindSinceMs = new Map<string, number>();
  /** Folders with a write under way. Only a stalled one is still here when the next round begins. */
  readonly #busy = new Set<string>();
  /** By folder. Changes share one while it waits. */
  readonly #positionWrites = new Map<string, Promise<void>>();
  /** When the first change was made that no write has begun with. */
  #changedMs: number | undefined;
  #isDue = false;
  #isClosed = false;
  #writing: Promise<void> | undefined;
  #pause: Timer | undefined;

  constructor(options: CopyWriterOptions) {
    this.#options = options;
  }

  /** Call it before acting on a change, so that the position is written before anything that follows from it. */
  onChange(seen: SeenPosition): void {
    const { host, writers, folders } = this.#options;
    if (this.#isClosed) return;
    const bytes = encodePosition(seen);
    this.#changedMs ??= host.clock.monotonicMs();
    for (const folder of folders()) {
      if (!this.#behindSinceMs.has(folder)) this.#behindSinceMs.set(folder, this.#changedMs);
      try {
        const writing = writers.get(folder)?.overwrite(join(folder, POSITION_FILE), bytes);
        if (writing instanceof Promise && writing !== this.#positionWrites.get(folder)) {
          this.#positionWrites.set(folder, writing);
          writing.catch((error: unknown) => this.#onFault(folder, error)).catch(host.fatal);
        }
      } catch (error) {
        this.#onFault(folder, error);
      }
    }
    this.#isDue = true;
    if (this.#writing === undefined && this.#pause === undefined) this.#writeAfter(0);
  }

  /** For how long the folder's copy has lacked a change. */
  lagMs(folder: string): number {
    const sinceMs = this.#behindSinceMs.get(folder);
    return sinceMs === undefined ? 0 : this.#options.host.clock.monotonicMs() - sinceMs;
  }

  staleCopies(): StaleCopy[] {
    return this.#options.folders().flatMap((folder) => {
      const lagMs = Math.round(this.lagMs(folder));
      const reason = this.#failing.get(folder) ?? (lagMs >= STALE_MS ? "a write has not ended" : undefined);
      return reason === undefined ? [] : { folder, lagMs, reason };
    });
  }

  /** Brings the copy up to date first. */
  async close(): Promise<void> {
    this.#isClosed = true;
    this.#pause?.cancel();
    await this.#writing;
    if (this.#isDue) await this.#write();
  }

  #writeAfter(delayMs: number): void {
    const { host } = this.#options;
    this.#pause = host.clock.after(delayMs, () => {
      this.#pause = undefined;
      if (!this.#isDue) return;
      const startMs = host.clock.monotonicMs();
      this.#writing = this.#write().then(() => {
        this.#writing = undefined;
        const pauseMs = Math.min((host.clock.monotonicMs() - startMs) * PAUSE_FACTOR, MAX_PAUSE_MS);
        if (!this.#isClosed)
          this.#writeAfter(this.#failing.size > 0 ? RETRY_MS : Math.max(pauseMs, MIN_PAUSE_MS));
      }, host.fatal);
    });
  }

  async #write(): Promise<void> {
    const { folders, takeCopy, writers } = this.#options;
    this.#isDue = false;
    this.#changedMs = undefined;
    for (const folder of this.#failing.keys()) if (!folders().includes(folder)) this.#failing.delete(folder);
    const chunks = await this.#encode(takeCopy());
    await Promise.all(
      folders().map(async (folder) => {
        const writer = writers.get(folder);
        if (writer === undefined) return;
        if (!writer.isStalled && !this.#busy.has(folder))
          await writer.unlessStalled(this.#writeTo(folder, writer, chunks));
        if (writer.isStalled || this.#busy.has(folder)) this.#onFailure(folder, "its disk does not answer");
      }),
    );
  }

  async #writeTo(folder: string, writer: FolderWriter, chunks: readonly Buffer[]): Promise<void> {
    this.#busy.add(folder);
    try {
      await this.#replace(folder, writer, chunks);
      // What a stalled folder took in the end may be many changes old.
      if (writer.isStalled) return;
      this.#failing.delete(folder);
      if (this.#changedMs === undefined) this.#behindSinceMs.delete(folder);
      else this.#behindSinceMs.set(folder, this.#changedMs);
    } catch (error) {
      this.#onFault(folder, error);
    } finally {
      this.#busy.delete(folder);
    }
  }

  async #encode(copy: MetadataCopy): Promise<Buffer[]> {
    const chunks: Buffer[] = [];
    let text = "";
    for (const line of encodeCopy(copy)) {
      text += line;
      if (text.length < CHUNK_BYTES) continue;
      chunks.push(Buffer.from(text, "latin1"));
      text = "";
      await sleep(this.#options.host.clock, 0);
    }
    return [...chunks, Buffer.from(text, "latin1")];
  }

  async #replace(folder: string, writer: FolderWriter, chunks: readonly Buffer[]): Promise<void> {
    const { files } = writer;
    const path = join(folder, COPY_FILE);
    const temporary = `${path}.tmp`;
    const positionPath = join(folder, POSITION_FILE);
    await writer.run(createIfMissing, positionPath);
    await syncFile(files, positionPath);
    await writer.run(createEmpty, [temporary], OWNER_ONLY);
    try {
      let position = 0;
      for (const chunk of chunks) {
        if (position > 0) await sleep(this.#options.host.clock, 0);
        await writer.run(writeAt, temporary, chunk, position);
        position += chunk.length;
      }
      await syncFile(files, temporary);
    } catch (error) {
      // On a full disk, the logs need the room more.
      await writer.run(unlink, [temporary]);
      throw error;
    }
    await writer.run(rename, temporary, path);
    await files.syncFolder(folder);
  }

  /** Whether a folder goes offline is for its logs to find out. */
  #onFault(folder: string, error: unknown): void {
    if (errnoOf(error) === undefined && !(error instanceof StorageError)) throw error;
    this.#onFailure(folder, errorMessage(error));
  }

  #onFailure(folder: string, reason: string): void {
    this.#isDue = true;
    const isKnown = this.#failing.has(folder);
    this.#failing.set(folder, reason);
    if (isKnown) return;
    this.#options.host.logger.warn(
      `log.dirs: the copy of the metadata in ${folder} cannot be brought up to date: ${reason}. Trying again.`,
    );
  }
}
