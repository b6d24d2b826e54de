/**
 * Tells a message of Kafka's formats v0 and v1 from a damaged batch. One flipped bit turns magic 2 into 0, so the
 * magic proves nothing: the lengths of the key and the value must also add up to the size.
 */
import { Batch, valueLengthAt } from "@millrace/records";
import type { DiskFile } from "../disk/disk.ts";
import type { FileSearch, ReadBuffer } from "../disk/file-search.ts";

const HEAD_BYTES = 30;

function endsWithValue(size: number, lengthAt: number, valueLength: number): boolean {
  return valueLength >= -1 && lengthAt + 4 + Math.max(valueLength, 0) === size;
}

/** Whether the bytes start with a whole old message. */
export function startsWithOldMessage(bytes: Buffer): boolean {
  const lengthAt = valueLengthAt(bytes);
  if (lengthAt === undefined || Batch.size(bytes, 0) > bytes.length) return false;
  return endsWithValue(Batch.size(bytes, 0), lengthAt, bytes.readInt32BE(lengthAt));
}

/** Blocks. */
export function hasOldMessageAt(file: DiskFile, position: number, fileSize: number): boolean {
  const head = Buffer.alloc(HEAD_BYTES);
  const lengthAt = valueLengthAt(head.subarray(0, file.readBlocking(head, position)));
  const size = Batch.size(head, 0);
  if (lengthAt === undefined || size > fileSize - position) return false;
  const length = Buffer.alloc(4);
  file.readBlocking(length, position + lengthAt);
  return endsWithValue(size, lengthAt, length.readInt32BE());
}

export function* findsOldMessageAt(reader: ReadBuffer, position: number): FileSearch<boolean> {
  const bytesLeft = reader.fileSize - position;
  const headAt = yield* reader.load(position, Math.min(HEAD_BYTES, bytesLeft));
  const lengthAt = headAt < 0 ? undefined : valueLengthAt(reader.bytes.subarray(headAt));
  if (lengthAt === undefined) return false;
  const size = Batch.size(reader.bytes, headAt);
  const at = size > bytesLeft ? -1 : yield* reader.load(position + lengthAt, 4);
  return at >= 0 && endsWithValue(size, lengthAt, reader.bytes.readInt32BE(at));
}
