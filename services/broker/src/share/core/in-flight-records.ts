import type { GroupConfig } from "@millrace/metadata";
import { DeliveryState, type StateBatch } from "@millrace/rpc";
import type { Clock } from "@millrace/runtime";
import { type AcknowledgementBatch, AcknowledgeType } from "./acknowledgements.ts";
import { KeyQueues } from "./key-queues.ts";
import { OffsetHeap } from "./offset-heap.ts";
import { RecordState, RecordTable } from "./record-table.ts";
import { StateChanges } from "./state-changes.ts";

const { FINISHED, AVAILABLE, ACQUIRED, DELAYED, BACKING_OFF, BLOCKED, REJECTED, EXHAUSTED, BAD_TIME } =
  RecordState;

/** Bounds the work of one call when very many records fall due together. */
const MAX_DUE_AT_ONCE = 20_000;

export const OUTCOMES = ["accepted", "released", "rejected", "timed_out", "exhausted", "deleted"] as const;
export type Outcome = (typeof OUTCOMES)[number];

export type ShareRules = Pick<
  GroupConfig,
  | "shareRecordLockDurationMs"
  | "shareDeliveryCountLimit"
  | "sharePartitionMaxRecordLocks"
  | "shareRenewAcknowledgeEnable"
  | "shareRetryBackoffMs"
  | "shareRetryBackoffMaxMs"
  | "deadLetterTopic"
>;

export interface InFlightOptions {
  /** Only read. Locks and back-off follow the monotonic time, and delays the time of day. */
  readonly clock: Pick<Clock, "nowMs" | "monotonicMs">;
  readonly rules: ShareRules;
  readonly startOffset: number;
  /** The stored state from `startOffset` on, in order. */
  readonly stored: readonly StateBatch[];
  onOutcome(outcome: Outcome): void;
}

export interface ScannedRecord {
  offset: number;
  startsBatch: boolean;
  /** 0 for no delay, and NaN for a header that sends the record to the dead letters. */
  deliverAtMs: number;
  /** Undefined unless the record must keep its key's order. */
  keyHash: number | undefined;
}

/** One acquisition or renewal, which its records share. */
export interface Lock {
  readonly memberId: string;
  readonly expiresAtMs: number;
}

export interface DeadLetter {
  readonly offset: number;
  readonly deliveryCount: number;
  readonly state: RecordState;
}

/**
 * The rules of one group on one partition. It does no I/O: it is told what the log holds and what members do, and
 * it says which records to deliver and what to store. Every offset below `scannedOffset` that is not in the table is
 * finished, so a record that is stuck costs one row however many later ones are done.
 */
export class InFlightRecords {
  rules: ShareRules;
  readonly table = new RecordTable();
  readonly #clock: InFlightOptions["clock"];
  readonly #onOutcome: (outcome: Outcome) => void;
  /** Each heap holds exactly the records in its state. */
  readonly #available = new OffsetHeap();
  readonly #delayed = new OffsetHeap();
  readonly #backingOff = new OffsetHeap();
  readonly #locks = new Map<number, Lock>();
  readonly #keys = new KeyQueues();
  /** In the order in which they will be tried. */
  readonly #deadLetters = new Set<number>();
  /** What is stored of the offsets that have not been scanned yet, last first. */
  readonly #stored: StateBatch[];
  #scannedOffset: number;
  #deletedOffset = 0;
  /** No lock expires before this. */
  #nextExpiryMs = Infinity;
  #changes = new StateChanges();
  #takenStartOffset: number;

  constructor({ clock, rules, startOffset, stored, onOutcome }: InFlightOptions) {
    this.rules = rules;
    this.#clock = clock;
    this.#onOutcome = onOutcome;
    this.#stored = stored.toReversed();
    this.#scannedOffset = startOffset;
    this.#takenStartOffset = startOffset;
    this.#skipStoredFinished();
  }

  /** Everything below it is finished. */
  get startOffset(): number {
    return this.table.firstOffset ?? this.#scannedOffset;
  }

  /** Where the log must be read next. */
  get scannedOffset(): number {
    return this.#scannedOffset;
  }

  get availableCount(): number {
    return this.#available.size;
  }

  get lockCount(): number {
    return this.#locks.size;
  }

  get deadLetterCount(): number {
    return this.#deadLetters.size;
  }

  get unstoredCount(): number {
    return this.#changes.batches.length;
  }

  get hasChanges(): boolean {
    const { batches, keyedOffsets } = this.#changes;
    return batches.length + keyedOffsets.length > 0 || this.startOffset > this.#takenStartOffset;
  }

  /** How long until `advance` may have something to do. */
  get nextEventInMs(): number {
    const monotonicMs = Math.min(this.#nextExpiryMs, this.#backingOff.firstKey) - this.#clock.monotonicMs();
    return Math.min(monotonicMs, this.#delayed.firstKey - this.#clock.nowMs());
  }

  /** Takes the log's next record. One below `scannedOffset` is known already, and is ignored. */
  add({ offset, startsBatch, deliverAtMs, keyHash }: ScannedRecord): void {
    this.skipTo(offset);
    if (offset < this.#scannedOffset) return;
    const next = this.#stored.at(-1);
    const stored = next !== undefined && next.firstOffset <= offset ? next : undefined;
    const deliveryCount = stored?.deliveryCount ?? 0;
    this.table.add(offset, BLOCKED, deliveryCount, startsBatch);
    this.#scannedOffset = offset + 1;
    this.#skipStoredFinished();
    if (Number.isNaN(deliverAtMs)) {
      this.#archive(offset, BAD_TIME);
    } else if (stored?.deliveryState === DeliveryState.ARCHIVING) {
      if (keyHash !== undefined) this.#keys.add(offset, keyHash, 0);
      this.#archive(offset, deliveryCount < this.rules.shareDeliveryCountLimit ? REJECTED : EXHAUSTED);
    } else if (keyHash === undefined || this.#keys.add(offset, keyHash, deliverAtMs)) {
      this.#admit(offset, deliverAtMs);
    }
  }

  /** The log has nothing to deliver from `scannedOffset` up to this offset. */
  skipTo(offset: number): void {
    if (offset <= this.#scannedOffset) return;
    this.#changes.addFinished(this.#scannedOffset, offset - 1);
    this.#scannedOffset = offset;
    this.#skipStoredFinished();
  }

  /** Retention or an operator has moved the log's start. A record that a member holds may still be acknowledged. */
  onDeletedBefore(offset: number): void {
    if (offset <= Math.max(this.#deletedOffset, this.startOffset)) return;
    this.#deletedOffset = offset;
    for (const each of this.table.offsetsBelow(offset)) {
      if (this.#locks.has(each) || this.#deadLetters.has(each)) continue;
      // Nothing is stored for it, since a new leader finds it gone too.
      this.#forget(each);
      this.#onOutcome("deleted");
    }
    for (const heap of [this.#available, this.#delayed, this.#backingOff]) heap.removeOffsetsBelow(offset);
    this.skipTo(offset);
  }

  /** Ends the locks and the waits whose time has come. */
  advance(): void {
    const monotonicMs = this.#clock.monotonicMs();
    if (monotonicMs >= this.#nextExpiryMs) this.#expireLocks(monotonicMs);
    this.#makeDueAvailable(this.#backingOff, monotonicMs);
    this.#makeDueAvailable(this.#delayed, this.#clock.nowMs());
  }

  /** Locks the oldest available records, and gives their rising offsets. `finishesBatch` may pass `maxRecords`. */
  acquire(memberId: string, maxRecords: number, finishesBatch: boolean): { lock: Lock; offsets: number[] } {
    const { table } = this;
    const lock = this.#newLock(memberId);
    const offsets: number[] = [];
    let limit = maxRecords;
    let suspectCount = 0;
    while (this.#available.size > 0 && this.#locks.size < this.rules.sharePartitionMaxRecordLocks) {
      const offset = this.#available.firstKey;
      const deliveryCount = table.deliveryCountOf(offset);
      const halvings = this.#halvingsAt(deliveryCount);
      const count = halvings > 0 ? deliveryCount : 0;
      if (offsets.length === 0) {
        suspectCount = count;
        limit = Math.max(Math.floor(maxRecords / 2 ** halvings), 1);
      } else if (count !== suspectCount) break;
      const continuesBatch = offset - 1 === offsets.at(-1) && !table.startsBatch(offset);
      if (offsets.length >= limit && !(finishesBatch && halvings === 0 && continuesBatch)) break;
      this.#available.pop();
      table.set(offset, ACQUIRED, deliveryCount + 1);
      this.#setLock(offset, lock);
      offsets.push(offset);
    }
    return { lock, offsets };
  }

  isHeld(offset: number, lock: Lock): boolean {
    return this.#locks.get(offset) === lock;
  }

  /** Takes back a record that was acquired and never sent, so that it does not count as a delivery. */
  undoAcquire(offset: number, lock: Lock): void {
    if (!this.isHeld(offset, lock)) return;
    this.#locks.delete(offset);
    this.#makeAvailable(offset, this.table.deliveryCountOf(offset) - 1);
  }

  /** The same for a member's records from an offset on, which reached no worker. Says whether it held any. */
  undoAcquireAll(memberId: string, fromOffset: number): boolean {
    const { lockCount } = this;
    for (const [offset, lock] of this.#locks) {
      if (lock.memberId === memberId && offset >= fromOffset) this.undoAcquire(offset, lock);
    }
    return this.lockCount < lockCount;
  }

  /** A record that was acquired turned out to be gone from the log. */
  onMissing(offset: number, lock: Lock): void {
    if (!this.isHeld(offset, lock)) return;
    this.#locks.delete(offset);
    this.#finish(offset);
    this.#onOutcome("deleted");
  }

  /** Applies all of the well-formed batches, or none of them and gives the reason. */
  acknowledge(memberId: string, batches: readonly AcknowledgementBatch[]): string | undefined {
    this.advance();
    for (const { firstOffset, lastOffset, acknowledgeTypes } of batches) {
      if (!this.rules.shareRenewAcknowledgeEnable && acknowledgeTypes.includes(AcknowledgeType.RENEW))
        return "The group does not allow renewing a lock (share.renew.acknowledge.enable).";
      for (let offset = firstOffset; offset <= lastOffset; offset++) {
        if (this.#locks.get(offset)?.memberId !== memberId)
          return `The member does not hold offset ${offset}. Its lock may have expired.`;
      }
    }
    const renewal = this.#newLock(memberId);
    for (const { firstOffset, lastOffset, acknowledgeTypes: types } of batches) {
      for (let offset = firstOffset; offset <= lastOffset; offset++) {
        const type = types[types.length === 1 ? 0 : offset - firstOffset];
        if (type === AcknowledgeType.RENEW) this.#setLock(offset, renewal);
        else this.#settle(offset, type);
      }
    }
    return undefined;
  }

  releaseAll(memberId: string): void {
    for (const [offset, lock] of this.#locks) {
      if (lock.memberId === memberId) this.#settle(offset, AcknowledgeType.RELEASE);
    }
  }

  /** The next ones to write, by rising offset. They go to the back of the line, so that none holds up the others. */
  nextDeadLetters(maxCount: number): DeadLetter[] {
    const offsets: number[] = [];
    for (const offset of this.#deadLetters) if (offsets.push(offset) >= maxCount) break;
    for (const offset of offsets) {
      this.#deadLetters.delete(offset);
      this.#deadLetters.add(offset);
    }
    return offsets
      .sort((a, b) => a - b)
      .map((offset) => ({
        offset,
        deliveryCount: this.table.deliveryCountOf(offset),
        state: this.table.stateOf(offset),
      }));
  }

  onDeadLetterWritten(offset: number): void {
    if (this.#deadLetters.delete(offset)) this.#finish(offset);
  }

  /** What to store next. Call `onStored` with it once that is durable. */
  takeChanges(): { startOffset: number; changes: StateChanges } {
    const changes = this.#changes;
    this.#changes = new StateChanges();
    this.#takenStartOffset = this.startOffset;
    return { startOffset: this.startOffset, changes };
  }

  onStored({ keyedOffsets }: StateChanges): void {
    for (const offset of keyedOffsets) {
      let next = this.#keys.removeFirst(offset);
      while (next !== undefined && this.table.stateOf(next.offset) === FINISHED)
        next = this.#keys.removeFirst(next.offset);
      if (next !== undefined && this.table.stateOf(next.offset) === BLOCKED)
        this.#admit(next.offset, next.deliverAtMs);
    }
  }

  #skipStoredFinished(): void {
    for (let next = this.#stored.at(-1); next !== undefined; next = this.#stored.at(-1)) {
      if (next.firstOffset <= this.#scannedOffset && next.deliveryState === DeliveryState.ACKNOWLEDGED)
        this.#scannedOffset = Math.max(this.#scannedOffset, next.lastOffset + 1);
      if (next.lastOffset >= this.#scannedOffset) return;
      this.#stored.pop();
    }
  }

  /** The time of a release is not stored, so a record that a former leader delivered waits its whole back-off. */
  #admit(offset: number, deliverAtMs: number): void {
    if (deliverAtMs > 0 && deliverAtMs > this.#clock.nowMs()) {
      this.table.set(offset, DELAYED);
      this.#delayed.push(deliverAtMs, offset);
    } else if (this.table.deliveryCountOf(offset) > 0) this.#retry(offset);
    else this.#makeAvailable(offset);
  }

  #makeAvailable(offset: number, deliveryCount?: number): void {
    this.table.set(offset, AVAILABLE, deliveryCount);
    this.#available.push(offset, offset);
  }

  #makeDueAvailable(heap: OffsetHeap, timeMs: number): void {
    for (let left = MAX_DUE_AT_ONCE; left > 0 && heap.firstKey <= timeMs; left--)
      this.#makeAvailable(heap.pop());
  }

  /** From half the limit on, each delivery has half as many records, and the last has one. That isolates a bad record. */
  #halvingsAt(deliveryCount: number): number {
    const limit = this.rules.shareDeliveryCountLimit;
    const firstSuspect = Math.max(Math.ceil(limit / 2), 2);
    if (deliveryCount < firstSuspect) return 0;
    return deliveryCount >= limit - 1 ? Infinity : deliveryCount - firstSuspect + 1;
  }

  #newLock(memberId: string): Lock {
    return { memberId, expiresAtMs: this.#clock.monotonicMs() + this.rules.shareRecordLockDurationMs };
  }

  #setLock(offset: number, lock: Lock): void {
    this.#locks.set(offset, lock);
    this.#nextExpiryMs = Math.min(this.#nextExpiryMs, lock.expiresAtMs);
  }

  #expireLocks(monotonicMs: number): void {
    this.#nextExpiryMs = Infinity;
    for (const [offset, { expiresAtMs }] of this.#locks) {
      if (expiresAtMs > monotonicMs) this.#nextExpiryMs = Math.min(this.#nextExpiryMs, expiresAtMs);
      else this.#release(offset, "timed_out");
    }
  }

  #settle(offset: number, type: number | undefined): void {
    if (type === AcknowledgeType.RELEASE) {
      this.#release(offset, "released");
      return;
    }
    this.#locks.delete(offset);
    if (type === AcknowledgeType.REJECT) this.#archive(offset, REJECTED);
    else this.#finish(offset);
    if (type !== AcknowledgeType.GAP)
      this.#onOutcome(type === AcknowledgeType.REJECT ? "rejected" : "accepted");
  }

  #release(offset: number, outcome: Outcome): void {
    this.#locks.delete(offset);
    this.#onOutcome(outcome);
    this.#changes.add(offset, offset, DeliveryState.AVAILABLE, this.table.deliveryCountOf(offset));
    this.#retry(offset);
  }

  #retry(offset: number): void {
    const { shareDeliveryCountLimit, shareRetryBackoffMs: firstMs, shareRetryBackoffMaxMs } = this.rules;
    const deliveryCount = this.table.deliveryCountOf(offset);
    if (deliveryCount >= shareDeliveryCountLimit) {
      this.#archive(offset, EXHAUSTED);
      this.#onOutcome("exhausted");
    } else if (firstMs > 0) {
      const waitMs = Math.min(firstMs * 2 ** (deliveryCount - 1), Math.max(shareRetryBackoffMaxMs, firstMs));
      this.table.set(offset, BACKING_OFF);
      this.#backingOff.push(this.#clock.monotonicMs() + waitMs, offset);
    } else this.#makeAvailable(offset);
  }

  #archive(offset: number, cause: RecordState): void {
    if (this.rules.deadLetterTopic === "") {
      this.#finish(offset);
      return;
    }
    this.table.set(offset, cause);
    this.#deadLetters.add(offset);
    // A bad header is found again by whoever reads the log.
    if (cause !== BAD_TIME)
      this.#changes.add(offset, offset, DeliveryState.ARCHIVING, this.table.deliveryCountOf(offset));
  }

  #finish(offset: number): void {
    this.#changes.addFinished(offset, offset);
    this.#forget(offset);
  }

  #forget(offset: number): void {
    this.table.set(offset, FINISHED);
    if (this.#keys.isFirst(offset)) this.#changes.keyedOffsets.push(offset);
  }
}
