/** The entries of Kafka's three index files. Offsets in the first two count from the segment's base. */
import { type Int64, readExactInt64 } from "@millrace/protocol";
import { readInt64, writeInt64 } from "@millrace/records";
import type { AbortEntry } from "../log.ts";

export interface EntryFormat<Entry> {
  readonly bytes: number;
  read(buffer: Buffer, at: number, baseOffset: number): Entry;
  write(buffer: Buffer, at: number, baseOffset: number, entry: Entry): void;
}

/** The batch at `position` ends with `offset`. */
export interface OffsetEntry {
  readonly offset: number;
  readonly position: number;
}

/** The batch that holds `offset` is the first to reach `timestamp`. */
export interface TimeEntry {
  readonly timestamp: Int64;
  readonly offset: number;
}

export type { AbortEntry };

export const OFFSET_ENTRY: EntryFormat<OffsetEntry> = {
  bytes: 8,
  read: (buffer, at, baseOffset) => ({
    offset: baseOffset + buffer.readUInt32BE(at),
    position: buffer.readUInt32BE(at + 4),
  }),
  write(buffer, at, baseOffset, entry) {
    buffer.writeInt32BE(entry.offset - baseOffset, at);
    buffer.writeInt32BE(entry.position, at + 4);
  },
};

export const TIME_ENTRY: EntryFormat<TimeEntry> = {
  bytes: 12,
  read: (buffer, at, baseOffset) => ({
    timestamp: readExactInt64(buffer, at),
    offset: baseOffset + buffer.readUInt32BE(at + 8),
  }),
  write(buffer, at, baseOffset, entry) {
    writeInt64(buffer, at, entry.timestamp);
    buffer.writeInt32BE(entry.offset - baseOffset, at + 8);
  },
};

/** Each entry starts with a 16-bit version, which is 0. */
export const ABORT_ENTRY: EntryFormat<AbortEntry> = {
  bytes: 34,
  read: (buffer, at) => ({
    producerId: readInt64(buffer, at + 2),
    firstOffset: readInt64(buffer, at + 10),
    lastOffset: readInt64(buffer, at + 18),
    lastStableOffset: readInt64(buffer, at + 26),
  }),
  write(buffer, at, _, entry) {
    buffer.writeInt16BE(0, at);
    writeInt64(buffer, at + 2, entry.producerId);
    writeInt64(buffer, at + 10, entry.firstOffset);
    writeInt64(buffer, at + 18, entry.lastOffset);
    writeInt64(buffer, at + 26, entry.lastStableOffset);
  },
};

export function encodeAbortEntries(entries: readonly AbortEntry[]): Buffer {
  const bytes = Buffer.alloc(entries.length * ABORT_ENTRY.bytes);
  for (const [index, entry] of entries.entries())
    ABORT_ENTRY.write(bytes, index * ABORT_ENTRY.bytes, 0, entry);
  return bytes;
}

export function decodeAbortEntries(bytes: Buffer): AbortEntry[] {
  const length = Math.floor(bytes.length / ABORT_ENTRY.bytes);
  return Array.from({ length }, (_, index) => ABORT_ENTRY.read(bytes, index * ABORT_ENTRY.bytes, 0));
}
