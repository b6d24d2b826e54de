import { Batch } from "@millrace/records";
import { runBlocking } from "../disk/file-search.ts";
import type { AbortEntry } from "../segment/entries.ts";
import { findAborted } from "../segment/lookup.ts";
import type { Segment } from "../segment/segment.ts";

/** Entries are loaded for this many offsets at a time, which bounds their memory. */
const SPAN_OFFSETS = 65_536;

/** Blocks. Says which aborted transaction each batch belongs to, for batches asked about in order. */
export class AbortedRanges {
  readonly #segments: readonly Segment[];
  /** The latest first. */
  #byProducer = new Map<number, AbortEntry[]>();
  #loadedBelow = -1;

  constructor(segments: readonly Segment[]) {
    this.#segments = segments;
  }

  of(bytes: Buffer, at: number): AbortEntry | undefined {
    if (!Batch.isTransactional(bytes, at)) return undefined;
    const offset = Batch.baseOffset(bytes, at);
    if (offset >= this.#loadedBelow) this.#load(offset);
    const entries = this.#byProducer.get(Batch.producerId(bytes, at)) ?? [];
    while ((entries.at(-1)?.lastOffset ?? Infinity) < offset) entries.pop();
    const entry = entries.at(-1);
    return entry !== undefined && entry.firstOffset <= offset ? entry : undefined;
  }

  #load(offset: number): void {
    this.#loadedBelow = offset + SPAN_OFFSETS;
    this.#byProducer = new Map();
    for (const entry of runBlocking(findAborted(this.#segments, offset, this.#loadedBelow)).reverse()) {
      const entries = this.#byProducer.get(entry.producerId) ?? [];
      this.#byProducer.set(entry.producerId, entries);
      entries.push(entry);
    }
  }
}
