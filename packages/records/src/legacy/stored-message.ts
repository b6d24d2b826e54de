/** Converts what a Kafka broker stored in the formats before 0.11. */
import { BatchBuilder } from "../batch/builder.ts";
import * as Batch from "../batch-header.ts";
import { compressionById, MAX_STORED_BYTES } from "../compression/codecs.ts";
import { CorruptRecordsError } from "../errors.ts";
import { hasValidCrc, type Message, MIN_MESSAGE_BYTES, parseMessage, unwrap } from "./message.ts";

const MAX_OFFSET_DELTA = 0x7fff_ffff;

interface PlacedMessage extends Message {
  readonly offset: number;
}

function messageAt(set: Buffer, at: number): { message: PlacedMessage; size: number } {
  const size = set.length - at < MIN_MESSAGE_BYTES ? 0 : Batch.size(set, at);
  if (size < MIN_MESSAGE_BYTES || size > set.length - at)
    throw new CorruptRecordsError("A message is cut short.");
  const entry = set.subarray(at, at + size);
  if (![0, 1].includes(Batch.magic(entry, 0))) throw new CorruptRecordsError("A message has a wrong magic.");
  if (!hasValidCrc(entry)) throw new CorruptRecordsError("A message does not match its CRC.");
  const offset = Batch.baseOffset(entry, 0);
  if (!Number.isSafeInteger(offset) || offset < 0)
    throw new CorruptRecordsError("A message has an impossible offset.");
  return { message: { ...parseMessage(entry), offset }, size };
}

/** A wrapper has the offset of its last message. In magic 1 those inside count from a base that follows from this. */
function messagesIn(wrapper: PlacedMessage, maxBytes: number): PlacedMessage[] {
  if (wrapper.value === null) throw new CorruptRecordsError("A compressed message has no value.");
  const set = unwrap(wrapper, wrapper.value, maxBytes);
  const messages: PlacedMessage[] = [];
  for (let at = 0; at < set.length; ) {
    const { message, size } = messageAt(set, at);
    if (message.codecId !== 0) throw new CorruptRecordsError("A compressed message holds another.");
    messages.push(message);
    at += size;
  }
  const base = wrapper.magic === 0 ? 0 : wrapper.offset - (messages.at(-1)?.offset ?? 0);
  return messages.map((message) => ({
    ...message,
    offset: base + message.offset,
    timestamp: wrapper.isLogAppendTime ? wrapper.timestamp : message.timestamp,
  }));
}

/**
 * Gives one v2 batch with the same offsets, times, keys, values and codec. One message always makes one batch,
 * so replicas get the same boundaries between batches, however their segments are cut.
 * @throws CorruptRecordsError, or DecompressionLimitError past `maxBytes`.
 */
export function convertStoredMessage(
  entry: Buffer,
  leaderEpoch: number,
  maxBytes = MAX_STORED_BYTES,
): Buffer {
  const { message: outer } = messageAt(entry, 0);
  const compression = compressionById(outer.codecId);
  const messages = compression === "none" ? [outer] : messagesIn(outer, maxBytes);
  const baseOffset = messages[0]?.offset;
  if (baseOffset === undefined) throw new CorruptRecordsError("A compressed message holds no messages.");
  const builder = new BatchBuilder(
    { baseOffset, partitionLeaderEpoch: leaderEpoch, compression },
    entry.length,
  );
  let previous = -1;
  for (const message of messages) {
    if (
      message.offset <= previous ||
      message.offset > outer.offset ||
      outer.offset - baseOffset > MAX_OFFSET_DELTA
    )
      throw new CorruptRecordsError("The offsets in a compressed message are out of order.");
    builder.append(message, message.offset - baseOffset);
    previous = message.offset;
  }
  const batch = builder.build();
  Batch.setLastOffsetDelta(batch, 0, outer.offset - baseOffset);
  if (outer.isLogAppendTime)
    Batch.setAttributes(batch, 0, Batch.attributes(batch, 0) | Batch.LOG_APPEND_TIME_FLAG);
  Batch.updateCrc(batch, 0);
  return batch;
}
