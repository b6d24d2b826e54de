import {
  type ClusterFeatures,
  type FeatureLevels,
  type FeatureName,
  missingFeatures,
  NO_FEATURES,
  wantedFeatures,
} from "@millrace/metadata";
import type { Changes } from "./changes.ts";

/** The finalized features, and who holds back the rest. */
export class FeatureTable {
  current: ClusterFeatures = NO_FEATURES;
  /** Those that an adopted cluster keeps off. The list only shrinks. */
  held: readonly string[] = [];
  /** By `memberKey`, when this controller first found an outdated member to be gone, on the monotonic clock. */
  absentSinceMs: ReadonlyMap<string, number> = new Map();

  readonly #changes: () => Changes;

  constructor(changes: () => Changes) {
    this.#changes = changes;
  }

  has(name: FeatureName, level = 1): boolean {
    return (this.current.finalized[name] ?? 0) >= level;
  }

  get wanted(): FeatureLevels {
    return wantedFeatures(this.held);
  }

  /** Whether all that this controller supports, and does not hold back, is finalized. */
  get isComplete(): boolean {
    return missingFeatures(this.current.finalized, this.wanted).length === 0;
  }

  finalize(finalized: FeatureLevels): void {
    this.current = { finalized, waitingFor: [] };
    this.#changes().hasFinalizedFeatures = true;
    this.#changes().hasFeatureStatus = true;
  }

  waitFor(waitingFor: readonly string[]): void {
    if (waitingFor.join() === this.current.waitingFor.join()) return;
    this.current = { ...this.current, waitingFor };
    this.#changes().hasFeatureStatus = true;
  }
}
