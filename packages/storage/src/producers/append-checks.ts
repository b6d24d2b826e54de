import { ErrorCode } from "@millrace/protocol";
import { Batch, readEndTxnMarker } from "@millrace/records";
import type { AppendOptions, AppendResult } from "../log.ts";
import {
  type ProducerState,
  type ProducerStateManager,
  SEQUENCE_MODULUS,
  sequenceDistance,
} from "./producer-state.ts";

export function appendError(errorCode: ErrorCode, errorMessage: string): AppendResult {
  return { errorCode, errorMessage, baseOffset: -1, lastOffset: -1, maxTimestamp: -1, isDuplicate: false };
}

function duplicate(baseOffset: number, lastOffset: number, maxTimestamp: number): AppendResult {
  return {
    errorCode: ErrorCode.NONE,
    errorMessage: null,
    baseOffset,
    lastOffset,
    maxTimestamp,
    isDuplicate: true,
  };
}

/** The answer to a batch that must not be written: a refusal, or the offsets of its first try. */
export function checkProducerState(
  producers: ProducerStateManager,
  bytes: Buffer,
  at: number,
  origin: AppendOptions["origin"],
): AppendResult | undefined {
  const isControl = Batch.isControl(bytes, at);
  if (isControl && origin === "client") {
    return appendError(ErrorCode.INVALID_RECORD, "A client may not write a control batch.");
  }
  if (!Batch.hasProducerId(bytes, at)) return undefined;
  if (origin === "client" && Batch.size(bytes, at) !== bytes.length) {
    return appendError(
      ErrorCode.INVALID_RECORD,
      "An idempotent producer must send one batch for each partition.",
    );
  }
  const id = Batch.producerId(bytes, at);
  const producer = producers.byId.get(id);
  if (producer === undefined) return undefined;

  const epoch = Batch.producerEpoch(bytes, at);
  if (epoch < producer.epoch) {
    const message = `Producer ${id} has epoch ${epoch}, and epoch ${producer.epoch} has replaced it.`;
    return appendError(ErrorCode.INVALID_PRODUCER_EPOCH, message);
  }
  if (isControl) return checkCoordinatorEpoch(producer, bytes, at);
  const answer = origin === "client" ? checkSequence(producer, bytes, at) : undefined;
  if (answer !== undefined || producer.txnFirstOffset < 0 || Batch.isTransactional(bytes, at)) return answer;
  return appendError(
    ErrorCode.INVALID_TXN_STATE,
    `Producer ${id} has a transaction open, and this batch is outside it.`,
  );
}

function checkCoordinatorEpoch(producer: ProducerState, bytes: Buffer, at: number): AppendResult | undefined {
  const marker = readEndTxnMarker(bytes, at);
  if (marker === undefined || marker.coordinatorEpoch >= producer.coordinatorEpoch) return undefined;
  const message = `Coordinator epoch ${producer.coordinatorEpoch} has replaced epoch ${marker.coordinatorEpoch}.`;
  return appendError(ErrorCode.TRANSACTION_COORDINATOR_FENCED, message);
}

function checkSequence(producer: ProducerState, bytes: Buffer, at: number): AppendResult | undefined {
  const batches = Batch.producerEpoch(bytes, at) === producer.epoch ? producer.batches : [];
  const expected = ((batches.at(-1)?.lastSequence ?? -1) + 1) % SEQUENCE_MODULUS;
  const sequence = Batch.baseSequence(bytes, at);
  if (sequence === expected) return undefined;

  const lastSequence = Batch.lastSequence(bytes, at);
  const offsetDelta = Batch.lastOffsetDelta(bytes, at);
  const stored = batches.find(
    (each) => each.lastSequence === lastSequence && each.offsetDelta === offsetDelta,
  );
  if (stored === undefined) {
    const message = `Producer ${Batch.producerId(bytes, at)} sent sequence ${sequence}, and ${expected} comes next.`;
    return (
      findOlderDuplicate(producer, bytes, at) ?? appendError(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER, message)
    );
  }
  return duplicate(stored.lastOffset - offsetDelta, stored.lastOffset, Number(stored.timestamp));
}

/**
 * While batches are stuck at an old leader, the Java client sends any number of later ones to the new. Told that
 * a retry is out of order, it would send them all again in a new epoch. The retry's own offsets are forgotten.
 */
function findOlderDuplicate(
  { epoch, earlier }: ProducerState,
  bytes: Buffer,
  at: number,
): AppendResult | undefined {
  if (earlier === undefined || Batch.producerEpoch(bytes, at) !== epoch) return undefined;
  const distance = sequenceDistance(Batch.baseSequence(bytes, at), earlier.lastSequence);
  if (distance > earlier.offsetDelta || distance < Batch.lastOffsetDelta(bytes, at)) return undefined;
  return duplicate(-1, earlier.lastOffset, -1);
}
