/**
 * This broker's part of a cut: offsets in all partitions at which the cluster could have crashed.
 *
 * The transaction logs are noted first, and confirmed last. If they have not changed in between, every transaction
 * was in one state throughout. A complete one has all of its markers below the cut, and an undecided one has none.
 * One that was decided has all of its records there, and its next has not begun. Their appends are held back
 * meanwhile, which only makes the confirmation likely to succeed.
 *
 * Groups' offsets are noted before other records, so whatever a program wrote before it committed is in the cut.
 * Each log's start is noted before the offsets, so whatever a group had yet to read is in the cut too.
 */
import { isInternalTopic, TRANSACTIONS_TOPIC } from "@millrace/metadata";
import { invariant } from "@millrace/runtime";
import type { Log } from "@millrace/storage";

/** What a cut needs of a `PartitionLeader`. */
export interface CutLeader {
  readonly topic: string;
  readonly index: number;
  readonly isActive: boolean;
  readonly knowsLatestOffset: boolean;
  readonly log: Pick<
    Log,
    "startOffset" | "tieredOffset" | "highWatermark" | "lastStableOffset" | "limitCompaction" | "keepFrom"
  >;
}

type LogStart = Pick<Log, "startOffset" | "tieredOffset">;

export const CUT_STEPS = ["transactions", "offsets", "records", "confirm"] as const;
export type CutStep = (typeof CUT_STEPS)[number];

function stepOf(topic: string): CutStep {
  if (topic === TRANSACTIONS_TOPIC) return "transactions";
  return isInternalTopic(topic) ? "offsets" : "records";
}

export class Cut<Leader extends CutLeader> {
  readonly endOffsets = new Map<Leader, number>();
  readonly #starts = new Map<Leader, LogStart>();
  #stepCount = 0;

  get isConfirmed(): boolean {
    return this.#stepCount === CUT_STEPS.length;
  }

  /** Every broker must have taken a step before any takes the next. Returns why the cut is unusable, if it is. */
  take(step: CutStep, leaders: Iterable<Leader>): string | undefined {
    if (step !== CUT_STEPS[this.#stepCount]) return "the steps of the backup came out of order";
    const problem = step === "confirm" ? this.#confirm() : this.#note(step, leaders);
    if (problem === undefined) this.#stepCount++;
    return problem;
  }

  startOf(leader: Leader): LogStart {
    const start = this.#starts.get(leader);
    invariant(start !== undefined, "a log's start is noted before its end");
    return start;
  }

  /** Lets the segments go that have left their logs since the cut. */
  allowDeletion(): void {
    for (const { log } of this.#starts.keys()) log.keepFrom(Infinity);
  }

  /** Lets compaction and deletion go on. */
  release(): void {
    this.allowDeletion();
    for (const { log } of this.endOffsets.keys()) log.limitCompaction(Infinity);
  }

  #note(step: CutStep, leaders: Iterable<Leader>): string | undefined {
    for (const leader of leaders) {
      const { log, topic, index } = leader;
      if (!this.#starts.has(leader)) {
        const { startOffset, tieredOffset } = log;
        if (step !== CUT_STEPS[0] && startOffset > 0) return `the leader of ${topic}-${index} changed`;
        log.keepFrom(Math.max(startOffset, tieredOffset));
        this.#starts.set(leader, { startOffset, tieredOffset });
      }
      if (stepOf(topic) !== step) continue;
      if (!leader.knowsLatestOffset) {
        if (step === "records") continue;
        return `the new leader of ${topic}-${index} waits for its followers`;
      }
      // A record after the cut, or in a transaction that the backup aborts, must not replace one that it keeps.
      log.limitCompaction(log.lastStableOffset);
      this.endOffsets.set(leader, log.highWatermark);
    }
    return undefined;
  }

  #confirm(): string | undefined {
    for (const [{ topic, index, isActive, log }, endOffset] of this.endOffsets) {
      if (!isActive) return `the leader of ${topic}-${index} changed`;
      if (topic === TRANSACTIONS_TOPIC && log.highWatermark !== endOffset)
        return `${topic}-${index} changed during the cut, as a broker answered too slowly`;
    }
    return undefined;
  }
}
