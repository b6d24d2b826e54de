/** Offsets whose records cannot be read. */
export interface LostRange {
  readonly firstOffset: number;
  /** -1 at the end of a log, when nothing shows how far it went. */
  readonly lastOffset: number;
}

/** A transaction whose marker may have been lost, with nothing to show its outcome. */
export interface UnsureTransaction {
  readonly producerId: number;
  readonly firstOffset: number;
}

export interface SalvageReport {
  readonly lost: readonly LostRange[];
  /** What goes to .cut files. */
  readonly setAsideBytes: number;
  /** Batches whose damage could be undone. */
  readonly restoredBatches: number;
  readonly unsureTransactions: readonly UnsureTransaction[];
}

export interface SalvageOptions {
  /** The partition's, which no batch can be above. */
  readonly leaderEpoch: number;
  /** Whether a log that is known to have lost its end keeps those offsets, so that none is used again. */
  readonly keepsEndOffset: boolean;
}

/** Replaces a range of a segment's file with `bytes`. */
export interface Edit {
  readonly position: number;
  readonly size: number;
  readonly bytes: Uint8Array;
  readonly isKeptAside: boolean;
}

export interface SalvagePlan {
  readonly report: SalvageReport;
  /** By a segment's base offset, in order of position. */
  readonly edits: ReadonlyMap<number, readonly Edit[]>;
  /** Indexes, epochs and producers are worked out again from here. It is a segment's base offset. */
  readonly replayFrom: number;
}

export interface DamageScan {
  readonly isDamaged: boolean;
  readonly plan: SalvagePlan;
  /** The plan holds for as long as the log's generation is this. */
  readonly generation: number;
  readonly options: SalvageOptions;
}
