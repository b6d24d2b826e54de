import { ErrorCode } from "@millrace/protocol";
import { Batch } from "@millrace/records";
import type { AppendResult } from "../log.ts";
import { appendError } from "./append-checks.ts";
import { MIN_PRODUCERS, ProducerBudget } from "./limits.ts";
import { type ProducerStateManager, sequenceDistance } from "./producer-state.ts";

const MAX_WAITING = 1000;
/** A producer has far fewer records than this in flight. */
const MAX_SEQUENCES_AHEAD = 2 ** 30;
const UNLIMITED = new ProducerBudget();

const NO_ROOM = appendError(
  // The one code that every producer retries, and takes to mean that nothing was written.
  ErrorCode.NOT_ENOUGH_REPLICAS,
  "The partition has too many recent producers to take a new one yet (producer.ids.max).",
);

function isNew({ byId }: ProducerStateManager, bytes: Buffer): boolean {
  return Batch.hasProducerId(bytes, 0) && !byId.has(Batch.producerId(bytes, 0));
}

/** Decides whether a leader takes the batch of a producer that it does not know. */
export class NewProducerLimiter {
  budget = UNLIMITED;
  /** Since the store last reported them. */
  refusedCount = 0;
  /** The first refused batch of each producer, which its later ones must not overtake once there is room. */
  #waiting: Map<number, { readonly epoch: number; readonly sequence: number }> | undefined;

  admit(producers: ProducerStateManager, bytes: Buffer): AppendResult | undefined {
    const refused = this.check(producers, bytes, false);
    if (refused === undefined && isNew(producers, bytes)) this.budget.add();
    return refused;
  }

  check(producers: ProducerStateManager, bytes: Buffer, isChurning: boolean): AppendResult | undefined {
    if (!isNew(producers, bytes)) return undefined;
    const id = Batch.producerId(bytes, 0);
    const epoch = Batch.producerEpoch(bytes, 0);
    const sequence = Batch.baseSequence(bytes, 0);
    const first = this.#waiting?.get(id);
    const distance = first?.epoch === epoch ? sequenceDistance(first.sequence, sequence) : 0;
    if (distance > 0 && distance < MAX_SEQUENCES_AHEAD) {
      const message = `Producer ${id} sent sequence ${sequence}, and ${first?.sequence} comes next.`;
      return appendError(ErrorCode.OUT_OF_ORDER_SEQUENCE_NUMBER, message);
    }
    this.#waiting?.delete(id);
    if (this.budget.hasRoom(producers.count, isChurning)) return undefined;

    this.refusedCount++;
    this.#waiting ??= new Map();
    // A churning client may fill only half of the waiting list, and evicts no other producer from it.
    const maxWaiting = Math.min(MAX_WAITING, Math.max(producers.count, MIN_PRODUCERS));
    if (isChurning && this.#waiting.size >= maxWaiting / 2) return NO_ROOM;
    this.#waiting.set(id, { epoch, sequence });
    if (this.#waiting.size > maxWaiting) this.#waiting.delete(this.#waiting.keys().next().value ?? id);
    return NO_ROOM;
  }

  /** For a log that follows, as its producers may write to another leader meanwhile. */
  forgetWaiting(): void {
    this.#waiting = undefined;
  }
}
