import { Batch, batchPositions, readEndTxnMarker } from "@millrace/records";
import { sleep } from "@millrace/runtime";
import { BadBatchError } from "../errors.ts";
import { abortedBetween, readSlice } from "./reader.ts";
import type { LogState } from "./state.ts";

const STEP_BYTES = 512 * 1024;

/** Reads a log slowly, as far as it reached when this began, and reports it as damaged at a bad batch. */
export async function scrub(log: LogState, bytesPerSecond: number, stop: AbortSignal): Promise<void> {
  const { clock, metrics } = log.parentDir.host;
  const below = log.endOffset;
  const inTransaction = new Set<number>();
  let buffer = Buffer.allocUnsafe(0);
  let { generation, startOffset: offset } = log;
  while (!stop.aborted && log.damage === undefined) {
    offset = Math.max(offset, log.startOffset);
    const slice = await readSlice(log, { offset, below, maxBytes: STEP_BYTES, atLeastOne: true });
    if (slice.length > buffer.length) buffer = Buffer.allocUnsafe(slice.length);
    const bytes = buffer.subarray(0, slice.length);
    try {
      await slice.readInto(bytes);
      if (slice.length === 0 || !slice.verify(bytes)) return;
    } finally {
      slice.release();
    }
    const unlisted = await findUnlistedAbort(log, bytes, inTransaction);
    if (log.generation !== generation) inTransaction.clear();
    else if (unlisted !== undefined) {
      throw new BadBatchError(unlisted, `its transaction index lacks the abort at offset ${unlisted}`);
    }
    generation = log.generation;
    offset = slice.nextOffset;
    metrics.counter("millrace_log_scrubbed_bytes_total").add(slice.length);
    await sleep(clock, (1000 * slice.length) / bytesPerSecond, stop);
  }
}

/** A transaction index has no checksum, and without an entry aborted records would be read as committed. */
async function findUnlistedAbort(
  log: LogState,
  bytes: Buffer,
  inTransaction: Set<number>,
): Promise<number | undefined> {
  for (const at of batchPositions(bytes)) {
    if (!Batch.isTransactional(bytes, at)) continue;
    const producerId = Batch.producerId(bytes, at);
    if (!Batch.isControl(bytes, at)) {
      if (Batch.recordCount(bytes, at) > 0) inTransaction.add(producerId);
    } else if (inTransaction.delete(producerId) && readEndTxnMarker(bytes, at)?.committed === false) {
      const offset = Batch.baseOffset(bytes, at);
      const aborted = await abortedBetween(log, offset, offset + 1);
      if (!aborted.some((each) => each.producerId === producerId)) return offset;
    }
  }
  return undefined;
}
