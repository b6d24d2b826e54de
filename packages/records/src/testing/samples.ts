/** Bytes that the builder would never write. */

import { inheritHeader } from "../batch/writer.ts";
import * as Batch from "../batch-header.ts";
import { COMPRESSIONS, type Compression } from "../compression/codecs.ts";
import { crc32 } from "../crc.ts";

/** A changed copy whose CRC is right again. */
export function altered(batch: Buffer, change: (copy: Buffer) => void): Buffer {
  const copy = Buffer.from(batch);
  change(copy);
  Batch.updateCrc(copy, 0);
  return copy;
}

/** The batch's header in front of any bytes, with a right size and CRC. */
export function withPayload(batch: Buffer, payload: Buffer, compression: Compression = "none"): Buffer {
  const joined = Buffer.concat([Buffer.alloc(Batch.HEADER_BYTES), payload]);
  return altered(joined, (copy) => inheritHeader(copy, batch, 0, compression));
}

/** A frame with no content size, in which every 4 bytes expand to 128 KiB of zeros. */
export function zstdBomb(bytes: number): Buffer {
  const blocks = Buffer.alloc(4 * Math.ceil(bytes / (128 * 1024)), "02001000", "hex");
  return Buffer.concat([Buffer.from("28b52ffd0038", "hex"), blocks, Buffer.from("010000", "hex")]);
}

interface LegacyFields {
  readonly offset?: number;
  readonly key?: Buffer;
  readonly value: Buffer | null;
  readonly timestamp?: number;
  /** Only the attribute: the value is taken as it is. */
  readonly compression?: Compression;
}

export function legacyMessage(
  magic: 0 | 1,
  { offset = 0, key, value, timestamp = -1, compression = "none" }: LegacyFields,
): Buffer {
  const head = Buffer.alloc(magic === 0 ? 18 : 26);
  head.set([magic, COMPRESSIONS.indexOf(compression)], 16);
  if (magic === 1) head.writeBigInt64BE(BigInt(timestamp), 18);
  const fields = [key, value].flatMap((field) => {
    const length = Buffer.alloc(4);
    length.writeInt32BE(field?.length ?? -1);
    return field ? [length, field] : [length];
  });
  const message = Buffer.concat([head, ...fields]);
  Batch.setBaseOffset(message, 0, offset);
  Batch.setSize(message, 0, message.length);
  message.writeUInt32BE(crc32(message.subarray(16)), 12);
  return message;
}
