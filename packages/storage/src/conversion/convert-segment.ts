import { Batch, CorruptRecordsError, convertStoredMessage, DecompressionLimitError } from "@millrace/records";
import { OperatingFault } from "@millrace/runtime";
import { CleanedSegment } from "../cleaner/cleaned-segment.ts";
import type { DiskFile, FileSystem } from "../disk/disk.ts";
import { OpenFiles } from "../disk/open-files.ts";
import { readWhole, withFileAsync } from "../disk/whole-files.ts";
import { BadBatchError } from "../errors.ts";
import { BatchOrder } from "../segment/batch-order.ts";
import { ABORT_ENTRY, type AbortEntry } from "../segment/entries.ts";
import { walkEntries } from "../segment/entry-walk.ts";
import { LOG, offsetPath, TXN_INDEX } from "../segment/names.ts";
import { MAX_RELATIVE } from "../segment/segment.ts";
import type { OldSegment } from "./plan.ts";

const OPEN_FILES = 8;
const CHUNK_BYTES = 1 << 20;

export interface SegmentLimits {
  readonly indexIntervalBytes: number;
  /** A small message doubles in size as a batch, so a segment may have to be split. */
  readonly maxSegmentBytes: number;
}

/** Blocks. Writes the converted form of one segment, as one or more segments under their .cleaned names. */
export class SegmentConversion {
  readonly parts: CleanedSegment[] = [];
  /** How many records came out of old messages. */
  records = 0;
  readonly #files: FileSystem;
  readonly #pool: OpenFiles;
  readonly #dir: string;
  readonly #segment: OldSegment;
  readonly #limits: SegmentLimits;
  readonly #path: string;
  /** Where the entry that is being converted starts. */
  #position = 0;

  constructor(files: FileSystem, dir: string, segment: OldSegment, limits: SegmentLimits) {
    this.#files = files;
    this.#pool = new OpenFiles(files, OPEN_FILES);
    this.#dir = dir;
    this.#segment = segment;
    this.#limits = limits;
    this.#path = offsetPath(dir, segment.baseOffset, LOG);
  }

  /** Resolves once the parts are synced. After a failure none is left. */
  async write(): Promise<void> {
    try {
      await withFileAsync(this.#files, this.#path, "read", (file) => this.#convert(file));
    } catch (error) {
      for (const part of this.parts) part.discard();
      const isDamage = [BadBatchError, CorruptRecordsError, DecompressionLimitError].some(
        (kind) => error instanceof kind,
      );
      if (!(isDamage && error instanceof Error)) throw error;
      throw new OperatingFault(
        `${this.#path} cannot be converted, since it is damaged at position ${this.#position}: ${error.message.replace(/\.$/, "")}. ` +
          "If Kafka was killed, start it and stop it cleanly. Otherwise let Kafka fetch this replica again from a sound one.",
      );
    }
  }

  async #convert(file: DiskFile): Promise<void> {
    const { baseOffset } = this.#segment;
    const order = new BatchOrder(baseOffset, baseOffset + MAX_RELATIVE + 1);
    let { leaderEpoch } = this.#segment;
    let part = this.#startPart(baseOffset);
    for (const entry of walkEntries(file, 0, file.size())) {
      const batch = entry.batch ? entry.read() : convertStoredMessage(entry.read(), leaderEpoch);
      order.acceptWhole(batch, 0);
      leaderEpoch = Math.max(leaderEpoch, Batch.partitionLeaderEpoch(batch, 0));
      if (entry.batch === undefined) this.records += Batch.recordCount(batch, 0);
      const { segment } = part;
      const fits = segment.size + batch.length <= this.#limits.maxSegmentBytes;
      // Starting where the last part ended leaves no gap between segments that compaction would have to explain.
      if (!fits && segment.size > 0) part = this.#startPart(segment.endOffset);
      part.add(batch);
      this.#position += entry.size;
    }
    this.#keepRest(file, part);
    const aborts = this.#aborts();
    // Retention goes by a segment's modification time if its records have no timestamps.
    const modifiedMs = this.#files.stat(this.#path)?.modifiedMs ?? 0;
    for (const each of this.parts) {
      const { segment } = each;
      for (const abort of aborts)
        if (abort.lastOffset >= segment.baseOffset && abort.lastOffset < segment.endOffset)
          segment.aborts.add(abort);
      await each.finish(modifiedMs);
    }
  }

  #startPart(baseOffset: number): CleanedSegment {
    const part = new CleanedSegment(this.#pool, this.#dir, baseOffset, this.#limits.indexIntervalBytes);
    this.parts.push(part);
    part.create();
    return part;
  }

  /** A killed Kafka may leave half an entry at the log's end. It is copied as it is, for recovery to set aside. */
  #keepRest(file: DiskFile, { segment }: CleanedSegment): void {
    const length = file.size() - this.#position;
    if (length === 0 || isZeroFrom(file, this.#position)) return;
    const head = Buffer.alloc(Batch.LOG_OVERHEAD_BYTES);
    const isCutShort = file.readBlocking(head, this.#position) < head.length || Batch.size(head, 0) > length;
    if (!this.#segment.isLast || !isCutShort)
      throw new CorruptRecordsError("no message or batch starts there");
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let done = 0; done < length; done += CHUNK_BYTES) {
      const bytes = chunk.subarray(0, file.readBlocking(chunk, this.#position + done));
      segment.file.useForWriting().write(bytes, segment.size + done);
    }
  }

  #aborts(): AbortEntry[] {
    const bytes = readWhole(this.#files, offsetPath(this.#dir, this.#segment.baseOffset, TXN_INDEX));
    const length = Math.floor((bytes?.length ?? 0) / ABORT_ENTRY.bytes);
    return bytes
      ? Array.from({ length }, (_, index) => ABORT_ENTRY.read(bytes, index * ABORT_ENTRY.bytes, 0))
      : [];
  }
}

/** With log.preallocate, a segment that Kafka did not close ends in zeros. */
function isZeroFrom(file: DiskFile, from: number): boolean {
  const [chunk, zeros] = [Buffer.allocUnsafe(CHUNK_BYTES), Buffer.alloc(CHUNK_BYTES)];
  for (let position = from; position < file.size(); position += CHUNK_BYTES) {
    const count = file.readBlocking(chunk, position);
    if (chunk.compare(zeros, 0, count, 0, count) !== 0) return false;
  }
  return true;
}
