import { Batch, MIN_MESSAGE_BYTES } from "@millrace/records";
import type { DiskFile } from "../disk/disk.ts";
import { hasOldMessageAt, startsWithOldMessage } from "./old-messages.ts";

const FIRST_READ_BYTES = 8 * 1024;
const MAX_READ_BYTES = 256 * 1024;

/** A v2 batch, or a message of an older format with all that is compressed in it. */
export interface LogEntry {
  readonly position: number;
  readonly size: number;
  readonly lastOffset: number;
  /** Undefined for an old message, which has neither. */
  readonly batch: { readonly baseOffset: number; readonly leaderEpoch: number } | undefined;
  /** All of its bytes. They are good until the walk goes on. */
  read(): Buffer;
}

/** Blocks. Steps through a file of any format by its headers, as far as whole entries go. No CRC is checked. */
export function* walkEntries(file: DiskFile, from: number, fileSize: number): Generator<LogEntry> {
  let chunk = Buffer.alloc(0);
  let chunkStart = from;
  let readBytes = FIRST_READ_BYTES;
  const readAt = (position: number, length: number): typeof chunk => {
    const bytes = Buffer.allocUnsafe(Math.min(length, fileSize - position));
    return bytes.subarray(0, file.readBlocking(bytes, position));
  };
  for (let position = from; fileSize - position >= MIN_MESSAGE_BYTES; ) {
    if (chunkStart + chunk.length < Math.min(position + Batch.HEADER_BYTES, fileSize)) {
      chunk = readAt(position, readBytes);
      chunkStart = position;
      readBytes = Math.min(2 * readBytes, MAX_READ_BYTES);
    }
    const start = position;
    const bytes = chunk.subarray(start - chunkStart);
    const size = bytes.length < MIN_MESSAGE_BYTES ? 0 : Batch.size(bytes, 0);
    if (size < MIN_MESSAGE_BYTES || size > fileSize - start) return;
    const isLoaded = size <= bytes.length;
    const read = (): Buffer => (isLoaded ? bytes.subarray(0, size) : readAt(start, size));
    const baseOffset = Batch.baseOffset(bytes, 0);
    if (Batch.magic(bytes, 0) === Batch.CURRENT_MAGIC) {
      if (Math.min(size, bytes.length) < Batch.HEADER_BYTES) return;
      const batch = { baseOffset, leaderEpoch: Batch.partitionLeaderEpoch(bytes, 0) };
      yield { position, size, lastOffset: Batch.lastOffset(bytes, 0), batch, read };
    } else if (isLoaded ? startsWithOldMessage(bytes) : hasOldMessageAt(file, start, fileSize)) {
      yield { position, size, lastOffset: baseOffset, batch: undefined, read };
    } else return;
    position += size;
  }
}
