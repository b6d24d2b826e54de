/** Splits a segment's file into batches whose CRC holds, and the bytes between them. */
import { Batch } from "@millrace/records";
import type { DiskFile } from "../disk/disk.ts";
import { oldFormatError } from "../errors.ts";
import { BatchScanner, crcInFile } from "../segment/batch-scanner.ts";
import { hasOldMessageAt } from "../segment/old-messages.ts";

export interface Piece {
  readonly position: number;
  readonly size: number;
  /** A copy of its first bytes, which is all of a transaction marker. */
  readonly head: Buffer;
  /** Whether it is a batch whose CRC holds. That says nothing of its offset and leader epoch. */
  readonly isBatch: boolean;
  /** `head` differs from what the file holds. */
  readonly isRestored: boolean;
}

export const MARKER_BYTES = 78;
const MAGIC_AT = 16;
const CRC_AT = 17;
const CHUNK_BYTES = 512 * 1024;

/** Blocks. */
export function* piecesOf(file: DiskFile, fileSize: number): Generator<Piece> {
  for (let position = 0; position < fileSize; ) {
    const scanner = new BatchScanner(file, position, fileSize);
    while (isAtBatch(scanner)) {
      const { bytes, at, size } = scanner;
      const head = Buffer.from(bytes.subarray(at, at + Math.min(size, MARKER_BYTES)));
      yield { position: scanner.position, size, head, isBatch: true, isRestored: false };
    }
    if (scanner.position >= fileSize) return;
    const piece = damagedPiece(file, scanner.position, fileSize);
    yield piece;
    position = piece.position + piece.size;
  }
}

function isAtBatch(scanner: BatchScanner): boolean {
  return (
    scanner.nextUnchecked() &&
    Batch.magic(scanner.bytes, scanner.at) === Batch.CURRENT_MAGIC &&
    Batch.hasValidCrc(scanner.bytes, scanner.at)
  );
}

function readAt(file: DiskFile, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, file.readBlocking(bytes, position));
}

function damagedPiece(file: DiskFile, position: number, fileSize: number): Piece {
  if (hasOldMessageAt(file, position, fileSize)) throw oldFormatError();
  const found = findBatch(file, position + 1, fileSize);
  const header = readAt(file, position, Batch.HEADER_BYTES);
  const declared = header.length === Batch.HEADER_BYTES ? position + Batch.size(header, 0) : found;
  // The search would pass over old messages that follow the damage.
  if (declared > position && declared < found && hasOldMessageAt(file, declared, fileSize))
    throw oldFormatError();
  // What the search found may be a batch that a user stored as a record's value.
  const isDeclaredValid =
    declared > found && (declared === fileSize || isAtBatch(new BatchScanner(file, declared, fileSize)));
  const end = isDeclaredValid ? declared : found;
  for (const size of new Set([found - position, end - position])) {
    const head = restoredHead(file, position, size);
    if (head !== undefined) return { position, size, head, isBatch: true, isRestored: true };
  }
  const size = end - position;
  return { position, size, head: header.subarray(0, size), isBatch: false, isRestored: false };
}

/** The position of the next batch whose CRC holds, or the end of the file. */
function findBatch(file: DiskFile, from: number, fileSize: number): number {
  for (let start = from; start < fileSize; start += CHUNK_BYTES) {
    const chunk = readAt(file, start, Math.min(CHUNK_BYTES + Batch.HEADER_BYTES, fileSize - start));
    for (let at = 0; at < CHUNK_BYTES && at + Batch.HEADER_BYTES <= chunk.length; at++) {
      const isCandidate = chunk[at + MAGIC_AT] === Batch.CURRENT_MAGIC && isPlausible(chunk, at);
      if (!isCandidate || Batch.size(chunk, at) > fileSize - start - at) continue;
      if (isAtBatch(new BatchScanner(file, start + at, start + at + Batch.size(chunk, at))))
        return start + at;
    }
  }
  return fileSize;
}

function isPlausible(bytes: Buffer, at: number): boolean {
  const count = Batch.recordCount(bytes, at);
  return (
    Batch.size(bytes, at) >= Batch.HEADER_BYTES &&
    Number.isSafeInteger(Batch.baseOffset(bytes, at)) &&
    count >= 0 &&
    count <= Batch.lastOffsetDelta(bytes, at) + 1
  );
}

/** The CRC does not cover a batch's length and magic, so it can show that only those were wrong. */
function restoredHead(file: DiskFile, position: number, size: number): Buffer | undefined {
  if (size < Batch.HEADER_BYTES || size > 0x7fff_ffff) return undefined;
  const head = readAt(file, position, Math.min(size, MARKER_BYTES));
  Batch.setSize(head, 0, size);
  Batch.setMagic(head, 0, Batch.CURRENT_MAGIC);
  const crc = crcInFile(file, position, size);
  const isRestored = crc === Batch.storedCrc(head, 0) || (size === MARKER_BYTES && undoFlippedBit(head));
  return isRestored ? head : undefined;
}

/** A marker is short enough for its CRC to single out one flipped bit. Users' records are never guessed at. */
function undoFlippedBit(marker: Buffer): boolean {
  for (let bit = CRC_AT * 8; bit < marker.length * 8; bit++) {
    const byte = marker.readUInt8(bit >> 3);
    marker.writeUInt8(byte ^ (1 << (bit & 7)), bit >> 3);
    if (Batch.isControl(marker, 0) && Batch.hasValidCrc(marker, 0)) return true;
    marker.writeUInt8(byte, bit >> 3);
  }
  return false;
}
