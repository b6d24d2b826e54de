import { Batch, readEndTxnMarker } from "@millrace/records";
import { runBlocking } from "../disk/file-search.ts";
import { BadBatchError } from "../errors.ts";
import type { UnsureTransaction } from "../salvage-plan.ts";
import type { AbortEntry } from "../segment/entries.ts";
import { findAborted } from "../segment/lookup.ts";
import type { Segment } from "../segment/segment.ts";
import type { Hole } from "./hole.ts";

/** What a log knew of its transactions before it was damaged. */
export interface TransactionHistory {
  readonly segments: readonly Segment[];
  /** By producer, where its open transaction starts. */
  readonly openFrom: ReadonlyMap<number, number>;
}

interface OpenTransaction {
  readonly firstOffset: number;
  /** The header of its latest batch. */
  readonly last: Buffer;
  /** Those since that batch. */
  readonly holes: Hole[];
}

/**
 * Blocks. Puts back the markers that were lost in holes. Without its marker a transaction would stay open for good,
 * or share the outcome of its producer's next one.
 */
export class LostMarkers {
  readonly unsure: UnsureTransaction[] = [];
  readonly #history: TransactionHistory | undefined;
  readonly #open = new Map<number, OpenTransaction>();

  constructor(history: TransactionHistory | undefined) {
    this.#history = history;
  }

  onHole(hole: Hole): void {
    if (hole.mayHoldMarker) for (const { holes } of this.#open.values()) holes.push(hole);
  }

  onBatch(head: Buffer): void {
    if (!Batch.hasProducerId(head, 0)) return;
    const producerId = Batch.producerId(head, 0);
    const open = this.#open.get(producerId);
    const continues = open !== undefined && !this.#endInHole(open, head);
    if (Batch.isControl(head, 0) || !Batch.isTransactional(head, 0)) this.#open.delete(producerId);
    else {
      const firstOffset = continues ? open.firstOffset : Batch.baseOffset(head, 0);
      this.#open.set(producerId, { firstOffset, last: head, holes: [] });
    }
  }

  finish(): void {
    for (const open of this.#open.values()) this.#endInHole(open, undefined);
  }

  /** `next` is the producer's first batch after the holes. Says whether a marker was put back. */
  #endInHole(open: OpenTransaction, next: Buffer | undefined): boolean {
    const { last, holes, firstOffset } = open;
    if (holes.length === 0) return false;
    const producerId = Batch.producerId(last, 0);
    const marker = {
      producerId,
      producerEpoch: Batch.producerEpoch(last, 0),
      timestamp: Batch.maxTimestamp(last, 0),
      coordinatorEpoch: 0,
    };
    const outcome = this.#outcomeOf(last);
    if (outcome === "open") return false;
    if (typeof outcome === "object") {
      const baseOffset = outcome.lastOffset;
      const hole = holes.find((each) => baseOffset >= each.firstOffset && baseOffset < each.endOffset);
      hole?.markers.push({ ...marker, committed: false, baseOffset });
      return hole !== undefined;
    }
    if (outcome === "committed") {
      if (next !== undefined && this.#isCommitted(next)) return false;
      const hole = holes.find((each) => each.markers.length < each.endOffset - each.firstOffset);
      hole?.markers.push({ ...marker, committed: true });
      if (hole !== undefined) return true;
    }
    this.unsure.push({ producerId, firstOffset });
    return false;
  }

  #isCommitted(head: Buffer): boolean {
    if (Batch.isControl(head, 0))
      return Batch.size(head, 0) === head.length && readEndTxnMarker(head)?.committed === true;
    return Batch.isTransactional(head, 0) && this.#outcomeOf(head) === "committed";
  }

  #outcomeOf(head: Buffer): AbortEntry | "committed" | "open" | "unknown" {
    if (this.#history === undefined) return "unknown";
    const producerId = Batch.producerId(head, 0);
    const offset = Batch.baseOffset(head, 0);
    if (offset >= (this.#history.openFrom.get(producerId) ?? Infinity)) return "open";
    try {
      const aborted = runBlocking(findAborted(this.#history.segments, offset, offset + 1));
      return aborted.find((entry) => entry.producerId === producerId) ?? "committed";
    } catch (error) {
      if (error instanceof BadBatchError) return "unknown";
      throw error;
    }
  }
}
