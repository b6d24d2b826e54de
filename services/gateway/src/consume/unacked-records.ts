import type { Clock, Timer } from "@millrace/runtime";
import type { TopicPartition } from "../messages/types.ts";

/** The offsets of one assigned partition. A seek makes a new one, so that late acknowledgements miss it. */
export interface AssignedPartition extends TopicPartition {
  /** One past the last record that the client has dealt with. Undefined while there is no position to start from. */
  ackedOffset: number | undefined;
  /** Undefined until the group has an offset. */
  committedOffset: number | undefined;
}

interface Delivery {
  readonly sequence: number;
  readonly recordCount: number;
  /** The offset that each partition reaches once this is acknowledged. */
  readonly offsets: Map<AssignedPartition, number>;
  readonly timer: Timer;
}

/** Numbers what is sent to a client, and keeps what it has not acknowledged. */
export class UnackedRecords {
  sequence = 0;
  ackedSequence = 0;
  unackedRecords = 0;
  readonly #deliveries: Delivery[] = [];
  readonly #startTimer: () => Timer;

  constructor(clock: Clock, ackTimeoutMs: number, onTimeout: () => void) {
    this.#startTimer = (): Timer => clock.after(ackTimeoutMs, onTimeout);
  }

  /** With no records, as after a transaction's marker, the offsets count once all before them does. */
  deliver(recordCount: number, offsets: Map<AssignedPartition, number>): void {
    const last = this.#deliveries.at(-1);
    if (recordCount > 0) {
      this.#deliveries.push({ sequence: ++this.sequence, recordCount, offsets, timer: this.#startTimer() });
      this.unackedRecords += recordCount;
    } else {
      for (const [assigned, offset] of offsets) {
        if (last) last.offsets.set(assigned, offset);
        else assigned.ackedOffset = offset;
      }
    }
  }

  ack(sequence: number): void {
    this.ackedSequence = Math.max(this.ackedSequence, sequence);
    const firstOpen = this.#deliveries.findIndex((delivery) => delivery.sequence > sequence);
    for (const { recordCount, offsets, timer } of this.#deliveries.splice(
      0,
      firstOpen < 0 ? this.#deliveries.length : firstOpen,
    )) {
      timer.cancel();
      this.unackedRecords -= recordCount;
      for (const [assigned, offset] of offsets) assigned.ackedOffset = offset;
    }
  }

  close(): void {
    for (const { timer } of this.#deliveries.splice(0)) timer.cancel();
  }
}
