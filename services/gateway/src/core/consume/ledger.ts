import type { Clock, Timer } from "@millrace/runtime";
import type { TopicPartition } from "../messages.ts";

/** A consumer's hold on one partition. A seek makes a new one, so that late acknowledgements miss it. */
export interface Holding extends TopicPartition {
  /** One past the last record that the client has dealt with. Undefined while there is no place to start from. */
  ackedOffset: number | undefined;
  /** Undefined until the group has an offset. */
  committedOffset: number | undefined;
}

interface Debt {
  readonly sequence: number;
  readonly recordCount: number;
  /** Where each holding stands once this is acknowledged. */
  readonly offsets: Map<Holding, number>;
  readonly timer: Timer;
}

/** Numbers what is sent to a client, and keeps what it has not acknowledged. */
export class Ledger {
  sequence = 0;
  ackedSequence = 0;
  unackedRecords = 0;
  readonly #debts: Debt[] = [];
  readonly #startTimer: () => Timer;

  constructor(clock: Clock, ackTimeoutMs: number, onOverdue: () => void) {
    this.#startTimer = (): Timer => clock.after(ackTimeoutMs, onOverdue);
  }

  /** With no records, as after a transaction's marker, the offsets count once all before them does. */
  deliver(recordCount: number, offsets: Map<Holding, number>): void {
    const last = this.#debts.at(-1);
    if (recordCount > 0) {
      this.#debts.push({ sequence: ++this.sequence, recordCount, offsets, timer: this.#startTimer() });
      this.unackedRecords += recordCount;
    } else {
      for (const [holding, offset] of offsets) {
        if (last) last.offsets.set(holding, offset);
        else holding.ackedOffset = offset;
      }
    }
  }

  ack(sequence: number): void {
    this.ackedSequence = Math.max(this.ackedSequence, sequence);
    const firstOpen = this.#debts.findIndex((debt) => debt.sequence > sequence);
    for (const { recordCount, offsets, timer } of this.#debts.splice(
      0,
      firstOpen < 0 ? this.#debts.length : firstOpen,
    )) {
      timer.cancel();
      this.unackedRecords -= recordCount;
      for (const [holding, offset] of offsets) holding.ackedOffset = offset;
    }
  }

  close(): void {
    for (const { timer } of this.#debts.splice(0)) timer.cancel();
  }
}
