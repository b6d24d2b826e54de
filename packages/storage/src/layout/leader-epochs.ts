import type { EpochEnd, EpochEntry } from "../log.ts";
import { decodeCheckpoint, encodeCheckpoint } from "./checkpoint-file.ts";

export const LEADER_EPOCH_FILE = "leader-epoch-checkpoint";

export type { EpochEntry };

const UNKNOWN: EpochEnd = { epoch: -1, endOffset: -1 };

export function encodeEpochs(entries: readonly EpochEntry[]): Buffer {
  return encodeCheckpoint(entries.map(({ epoch, startOffset }) => `${epoch} ${startOffset}`));
}

export function decodeEpochs(bytes: Buffer | undefined): EpochEntry[] | undefined {
  const entries = decodeCheckpoint(bytes, /^(\d{1,10}) (\d{1,16})$/)?.map(([epoch, startOffset]) => ({
    epoch: Number(epoch),
    startOffset: Number(startOffset),
  }));
  const rises = (entry: EpochEntry, index: number): boolean => {
    const before = entries?.[index - 1];
    return before === undefined || (before.epoch < entry.epoch && before.startOffset <= entry.startOffset);
  };
  return entries?.every(rises) ? entries : undefined;
}

/** Where each leader epoch starts. Its file is trusted only below a snapshot; the batches give the rest. */
export class LeaderEpochCache {
  /** Epochs and offsets both rise. It is replaced and never changed, so its identity shows a change. */
  entries: readonly EpochEntry[];

  constructor(entries: readonly EpochEntry[] = []) {
    this.entries = entries;
  }

  assign(epoch: number, startOffset: number): void {
    if (epoch < 0 || this.entries.at(-1)?.epoch === epoch) return;
    const earlier = this.entries.filter((entry) => entry.epoch <= epoch && entry.startOffset < startOffset);
    this.entries = earlier.at(-1)?.epoch === epoch ? earlier : earlier.concat({ epoch, startOffset });
  }

  epochOf(offset: number): number {
    return this.entries.findLast((entry) => entry.startOffset <= offset)?.epoch ?? -1;
  }

  endOf(epoch: number, logEndOffset: number): EpochEnd {
    if (epoch < 0) return UNKNOWN;
    if (this.entries.at(-1)?.epoch === epoch) return { epoch, endOffset: logEndOffset };
    const index = this.entries.findIndex((entry) => entry.epoch > epoch);
    const later = this.entries[index];
    if (later === undefined) return UNKNOWN;
    return { epoch: this.entries[index - 1]?.epoch ?? epoch, endOffset: later.startOffset };
  }

  dropFrom(offset: number): void {
    const count = this.entries.findIndex((entry) => entry.startOffset >= offset);
    if (count >= 0) this.entries = this.entries.slice(0, count);
  }

  /** Keeps the epoch of the record just before the offset, which an emptied log still reports. */
  dropBefore(offset: number): void {
    const first = this.entries.findLastIndex((entry) => entry.startOffset < offset);
    if (first > 0) this.entries = this.entries.slice(first);
  }
}
