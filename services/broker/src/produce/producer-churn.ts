import { Batch } from "@millrace/records";

/** An ordinary connection has one producer, which takes a new id only after some errors. */
const MAX_IDS = 100;

/** Notices when one connection goes through many producer ids. */
export class ProducerChurn {
  #ids: Set<number> | undefined;

  /** Notes the batch's producer, and tells whether there have been too many. */
  isChurning(batch: Buffer): boolean {
    if (!Batch.hasProducerId(batch, 0)) return false;
    this.#ids ??= new Set();
    return this.#ids.size > MAX_IDS || this.#ids.add(Batch.producerId(batch, 0)).size > MAX_IDS;
  }
}
