import { Batch } from "@millrace/records";
import { BadBatchError } from "../errors.ts";

/** Checks what a batch's CRC does not cover: its size, magic, offset and leader epoch. */
export class BatchOrder {
  /** The offset after the last batch that was accepted. */
  endOffset: number;
  /** The same, but short of a last batch that jumped ahead: only the next one shows that the jump was real. */
  confirmedOffset: number;
  /** Short of a last batch of which only the header was seen: its length may be what misled the walk. */
  #checkedOffset: number;
  readonly #limitOffset: number;
  #epoch: number;

  /** No batch may start below `startOffset`, nor reach `limitOffset`. */
  constructor(startOffset: number, limitOffset: number, epoch = -1) {
    this.endOffset = startOffset;
    this.confirmedOffset = startOffset;
    this.#checkedOffset = startOffset;
    this.#limitOffset = limitOffset;
    this.#epoch = epoch;
  }

  /** Needs only the header. `bytesLeft` counts from the batch's start to the end of what holds it. */
  accept(bytes: Buffer, at: number, bytesLeft: number): void {
    const size = Batch.size(bytes, at);
    if (size < Batch.HEADER_BYTES || Batch.magic(bytes, at) !== Batch.CURRENT_MAGIC) {
      throw this.fault("is not a v2 record batch");
    }
    if (size > bytesLeft) throw this.fault("is cut short");

    const baseOffset = Batch.baseOffset(bytes, at);
    const nextOffset = Batch.nextOffset(bytes, at);
    const epoch = Batch.partitionLeaderEpoch(bytes, at);
    if (nextOffset <= baseOffset || nextOffset > this.#limitOffset)
      throw this.fault("has impossible offsets");
    if (baseOffset < this.endOffset || epoch < this.#epoch) {
      throw new BadBatchError(
        Math.min(this.confirmedOffset, this.#checkedOffset),
        `offsets or epochs go backwards after offset ${this.confirmedOffset}`,
      );
    }
    const hasJumped = baseOffset > this.endOffset || epoch > this.#epoch;
    this.confirmedOffset = hasJumped ? this.endOffset : nextOffset;
    this.#checkedOffset = this.endOffset;
    this.endOffset = nextOffset;
    this.#epoch = epoch;
  }

  /** Needs the whole batch. */
  acceptWhole(bytes: Buffer, at: number, bytesLeft = bytes.length - at): void {
    if (bytesLeft < Batch.HEADER_BYTES) throw this.fault("is cut short");
    const size = Batch.size(bytes, at);
    const isWhole = size >= Batch.HEADER_BYTES && size <= bytesLeft;
    if (isWhole && !Batch.hasValidCrc(bytes, at)) throw this.fault("has a wrong CRC");
    this.accept(bytes, at, bytesLeft);
    this.#checkedOffset = this.endOffset;
  }

  fault(problem: string): BadBatchError {
    return new BadBatchError(this.#checkedOffset, `the batch at offset ${this.endOffset} ${problem}`);
  }
}
