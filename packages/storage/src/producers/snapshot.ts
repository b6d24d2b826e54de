/**
 * Kafka's producer snapshot. Kafka writes one entry for a producer, with its last batch. Here each
 * remembered batch has one, after one for the earlier run, so that all outlast a restart. Kafka reads
 * that too, and keeps the last.
 */
import { readExactInt64 } from "@millrace/protocol";
import { crc32c, readInt64, writeInt64 } from "@millrace/records";
import type { Clock } from "@millrace/runtime";
import { addBatch, type BatchMetadata, type ProducerState, type ProducersCopy } from "./producer-state.ts";

const VERSION = 1;
const CRC_AT = 2;
const COUNT_AT = 6;
const HEADER_BYTES = 10;
const ENTRY_BYTES = 46;
const PRODUCERS_PER_SLICE = 2000;
const NO_BATCH: BatchMetadata = { lastSequence: -1, lastOffset: -1, offsetDelta: 0, timestamp: -1 };

function entriesOf({ earlier, batches }: ProducerState): readonly BatchMetadata[] {
  if (batches.length === 0) return [NO_BATCH];
  return earlier === undefined ? batches : [earlier, ...batches];
}

export function encodeSnapshot(producers: ReadonlyMap<number, ProducerState>): Buffer {
  return withHeader([encodeEntries([...producers.keys()], [...producers.values()])]);
}

/** Lets the event loop turn between slices, so that many producers hold up no request. */
export async function encodeInSlices({ ids, states }: ProducersCopy, clock: Clock): Promise<Buffer> {
  const slices: Buffer[] = [];
  for (let start = 0; start < ids.length; start += PRODUCERS_PER_SLICE) {
    if (start > 0) await new Promise<void>((resolve) => clock.soon(resolve));
    const end = start + PRODUCERS_PER_SLICE;
    slices.push(encodeEntries(ids.slice(start, end), states.slice(start, end)));
  }
  return withHeader(slices);
}

function encodeEntries(ids: readonly number[], states: readonly ProducerState[]): Buffer {
  let count = 0;
  for (const producer of states) count += entriesOf(producer).length;
  const bytes = Buffer.alloc(count * ENTRY_BYTES);
  let at = 0;
  for (const [i, producer] of states.entries()) {
    const batches = entriesOf(producer);
    for (const batch of batches) {
      writeInt64(bytes, at, ids[i] ?? -1);
      bytes.writeInt16BE(producer.epoch, at + 8);
      bytes.writeInt32BE(batch.lastSequence, at + 10);
      writeInt64(bytes, at + 14, batch.lastOffset);
      bytes.writeInt32BE(batch.offsetDelta, at + 22);
      writeInt64(bytes, at + 26, batch === batches.at(-1) ? producer.lastTimestamp : batch.timestamp);
      bytes.writeInt32BE(producer.coordinatorEpoch, at + 34);
      writeInt64(bytes, at + 38, producer.txnFirstOffset);
      at += ENTRY_BYTES;
    }
  }
  return bytes;
}

function withHeader(entries: readonly Buffer[]): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(HEADER_BYTES), ...entries]);
  bytes.writeInt16BE(VERSION);
  bytes.writeInt32BE((bytes.length - HEADER_BYTES) / ENTRY_BYTES, COUNT_AT);
  bytes.writeUInt32BE(crc32c(bytes.subarray(COUNT_AT)), CRC_AT);
  return bytes;
}

/** Undefined for a snapshot that is missing, damaged or of another version: the batches then rebuild it. */
export function decodeSnapshot(data: Uint8Array | undefined): Map<number, ProducerState> | undefined {
  if (data === undefined || data.length < HEADER_BYTES) return undefined;
  const bytes = Buffer.from(data.buffer, data.byteOffset, data.length);
  if (bytes.readInt16BE() !== VERSION) return undefined;
  if (bytes.length !== HEADER_BYTES + bytes.readInt32BE(COUNT_AT) * ENTRY_BYTES) return undefined;
  if (bytes.readUInt32BE(CRC_AT) !== crc32c(bytes.subarray(COUNT_AT))) return undefined;

  const producers = new Map<number, ProducerState>();
  for (let at = HEADER_BYTES; at < bytes.length; at += ENTRY_BYTES) {
    const id = readInt64(bytes, at);
    const batch: BatchMetadata = {
      lastSequence: bytes.readInt32BE(at + 10),
      lastOffset: readInt64(bytes, at + 14),
      offsetDelta: bytes.readInt32BE(at + 22),
      timestamp: readExactInt64(bytes, at + 26),
    };
    const producer: ProducerState = {
      epoch: bytes.readInt16BE(at + 8),
      coordinatorEpoch: bytes.readInt32BE(at + 34),
      lastTimestamp: batch.timestamp,
      txnFirstOffset: readInt64(bytes, at + 38),
      batches: producers.get(id)?.batches ?? [],
    };
    if (batch.lastOffset >= 0) addBatch(producer, batch);
    producers.set(id, producer);
  }
  return producers;
}
