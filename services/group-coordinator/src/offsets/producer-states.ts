import { ErrorCode, lastEpochEndedBy } from "@millrace/protocol";
import type { Marker, Producer } from "../runtime/shard.ts";

/** Kafka's default producer.id.expiration.ms. */
const FORGET_AFTER_MS = 24 * 60 * 60 * 1000;
/** Beyond this many, the tenth that was seen longest ago is forgotten early, unless its transactions are open. */
export const MAX_IDLE_PRODUCERS = 10_000;

interface ProducerState {
  producerEpoch: number;
  coordinatorEpoch: number;
  /** The groups in which its open transaction has offsets. Undefined while it has none. */
  groupIds: Set<string> | undefined;
  lastSeenMs: number;
}

/** A check in flight with a transaction's coordinator. Its result is stale once the transaction ends. */
export interface Verification extends Producer {
  hasEnded: boolean;
}

/** The transactional producers that write to one partition of __consumer_offsets. */
export class ProducerStates {
  readonly #states = new Map<number, ProducerState>();
  readonly #verifications = new Set<Verification>();
  #openCount = 0;

  /** If so, a marker is still to come, and more offsets need no verification. */
  hasOpenTransaction({ producerId, producerEpoch }: Producer): boolean {
    const state = this.#states.get(producerId);
    return state !== undefined && state.producerEpoch === producerEpoch && state.groupIds !== undefined;
  }

  beginVerification({ producerId, producerEpoch }: Producer): Verification {
    const verification = { producerId, producerEpoch, hasEnded: false };
    this.#verifications.add(verification);
    return verification;
  }

  endVerification(verification: Verification): void {
    this.#verifications.delete(verification);
  }

  checkMarker(marker: Marker): ErrorCode {
    const state = this.#states.get(marker.producerId);
    if (state === undefined) return ErrorCode.NONE;
    const epoch = state.groupIds === undefined ? marker.producerEpoch : lastEpochEndedBy(marker);
    if (epoch < state.producerEpoch) return ErrorCode.INVALID_PRODUCER_EPOCH;
    return marker.coordinatorEpoch < state.coordinatorEpoch
      ? ErrorCode.TRANSACTION_COORDINATOR_FENCED
      : ErrorCode.NONE;
  }

  onOffsetWritten(producer: Producer, groupId: string, nowMs: number): void {
    const state = this.#touch(producer, nowMs);
    if (state.groupIds === undefined) this.#openCount++;
    state.groupIds = (state.groupIds ?? new Set<string>()).add(groupId);
  }

  /** Returns the groups that the transaction wrote to. */
  onMarker(marker: Marker, nowMs: number): string[] {
    for (const verification of this.#verifications) {
      const { producerId, producerEpoch } = verification;
      if (producerId === marker.producerId && producerEpoch <= lastEpochEndedBy(marker))
        verification.hasEnded = true;
    }
    const state = this.#touch(marker, nowMs);
    const groupIds = [...(state.groupIds ?? [])];
    state.coordinatorEpoch = marker.coordinatorEpoch;
    if (state.groupIds !== undefined) this.#openCount--;
    state.groupIds = undefined;
    if (this.#states.size - this.#openCount > MAX_IDLE_PRODUCERS) this.#forgetOldest();
    return groupIds;
  }

  forgetIdle(nowMs: number): void {
    for (const [producerId, { groupIds, lastSeenMs }] of this.#states) {
      if (groupIds === undefined && nowMs - lastSeenMs >= FORGET_AFTER_MS) this.#states.delete(producerId);
    }
  }

  #forgetOldest(): void {
    const idle = [...this.#states].filter(([, { groupIds }]) => groupIds === undefined);
    idle.sort(([, a], [, b]) => a.lastSeenMs - b.lastSeenMs);
    for (const [producerId] of idle.slice(0, MAX_IDLE_PRODUCERS / 10)) this.#states.delete(producerId);
  }

  #touch({ producerId, producerEpoch }: Producer, nowMs: number): ProducerState {
    const state = this.#states.get(producerId) ?? {
      producerEpoch,
      coordinatorEpoch: -1,
      groupIds: undefined,
      lastSeenMs: nowMs,
    };
    state.producerEpoch = producerEpoch;
    state.lastSeenMs = nowMs;
    this.#states.set(producerId, state);
    return state;
  }
}
