import { DeliveryState, type StateBatch } from "@millrace/rpc";

/** What must be stored since the last write. Neighbours that changed alike share a range. */
export class StateChanges {
  readonly batches: { -readonly [Field in keyof StateBatch]: StateBatch[Field] }[] = [];
  /** The finished records that their keys wait for. A key goes on only once no failover can bring them back. */
  readonly keyedOffsets: number[] = [];

  add(firstOffset: number, lastOffset: number, deliveryState: number, deliveryCount: number): void {
    const last = this.batches.at(-1);
    const isAlike = last?.deliveryState === deliveryState && last.deliveryCount === deliveryCount;
    if (isAlike && last.lastOffset + 1 === firstOffset) last.lastOffset = lastOffset;
    else this.batches.push({ firstOffset, lastOffset, deliveryState, deliveryCount });
  }

  addFinished(firstOffset: number, lastOffset: number): void {
    this.add(firstOffset, lastOffset, DeliveryState.ACKNOWLEDGED, 0);
  }
}
