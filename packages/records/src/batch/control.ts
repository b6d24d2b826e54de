import * as Batch from "../batch-header.ts";
import { CorruptRecordsError } from "../errors.ts";
import { buildBatch } from "./builder.ts";
import { RecordCursor } from "./cursor.ts";

export interface EndTxnMarker {
  readonly committed: boolean;
  readonly coordinatorEpoch: number;
}

export interface MarkerOptions extends EndTxnMarker {
  readonly producerId: number;
  readonly producerEpoch: number;
  readonly timestamp: number;
  readonly baseOffset?: number;
  readonly partitionLeaderEpoch?: number;
}

// The key is a version and a type, the value a version and the coordinator epoch.
const KEY_BYTES = 4;
const VALUE_BYTES = 6;
const ABORT = 0;
const COMMIT = 1;

export function buildEndTxnMarker(options: MarkerOptions): Buffer {
  const key = Buffer.alloc(KEY_BYTES);
  key.writeInt16BE(options.committed ? COMMIT : ABORT, 2);
  const value = Buffer.alloc(VALUE_BYTES);
  value.writeInt32BE(options.coordinatorEpoch, 2);
  return buildBatch([{ key, value }], { ...options, transactional: true, control: true });
}

/** Undefined for a data batch, a control batch of another type, and one that compaction has emptied. */
export function readEndTxnMarker(buffer: Buffer, at = 0): EndTxnMarker | undefined {
  if (!Batch.isControl(buffer, at)) return undefined;
  const cursor = new RecordCursor().open(buffer, at);
  if (!cursor.next()) return undefined;
  if (cursor.keyLength < KEY_BYTES) throw new CorruptRecordsError("A control record's key is too short.");
  const type = cursor.bytes.readInt16BE(cursor.keyStart + 2);
  if (type !== ABORT && type !== COMMIT) return undefined;
  if (cursor.valueLength < VALUE_BYTES) throw new CorruptRecordsError("A transaction marker is too short.");
  return { committed: type === COMMIT, coordinatorEpoch: cursor.bytes.readInt32BE(cursor.valueStart + 2) };
}
