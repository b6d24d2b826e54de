import type { Log } from "../log.ts";

/** Every batch of a log from an offset on, checked as replication would. */
export async function readBatches(log: Log, from = log.startOffset, maxBytes = 1 << 20): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let offset = from; offset < log.endOffset; ) {
    const slice = await log.read({ offset, below: log.endOffset, maxBytes, atLeastOne: true });
    const bytes = Buffer.alloc(slice.length);
    await slice.readInto(bytes);
    const isValid = slice.verify(bytes);
    slice.release();
    if (!isValid || slice.length === 0) throw new Error(`The log cannot be read at offset ${offset}.`);
    parts.push(bytes);
    offset = slice.nextOffset;
  }
  return Buffer.concat(parts);
}
