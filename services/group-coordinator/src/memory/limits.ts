import type { Host, Settings } from "@millrace/runtime";
import { MemoryAccount, type StateKind } from "./account.ts";

/**
 * How much of a limit each kind of growth may use. Large things are refused first and new ones next, so that
 * a client that fills the memory leaves room for ordinary new groups, and those for the ones that exist.
 */
const SHARES = { large: 0.75, new: 0.9, existing: 1 } as const;
const LARGE_BYTES = 64 * 1024;
const WARN_INTERVAL_MS = 60_000;

export type GrowthKind = keyof typeof SHARES;

export function growthKindOf(bytes: number, isNew: boolean): GrowthKind {
  if (bytes > LARGE_BYTES) return "large";
  return isNew ? "new" : "existing";
}

/** What a partition's shard knows of the coordinator's memory. */
export interface ShardMemory {
  readonly account: MemoryAccount;
  /** What takes no more memory is always admitted, even past the limit. */
  admits(kind: StateKind, addedBytes: number, growth: GrowthKind): boolean;
}

/** Bounds all the state that clients can make one coordinator hold. */
export class MemoryLimits implements ShardMemory {
  readonly account = new MemoryAccount();
  readonly #host: Host;
  readonly #settings: Settings;
  readonly #shareOf: (kind: StateKind) => number;
  readonly #warnedAtMs = new Map<StateKind, number>();

  /** `shareOf` gives the part of a setting that is this coordinator's. */
  constructor(host: Host, settings: Settings, shareOf: (kind: StateKind) => number) {
    this.#host = host;
    this.#settings = settings;
    this.#shareOf = shareOf;
  }

  limitOf(kind: StateKind): number {
    return Math.floor(this.#settings[`coordinator.${kind}.max.bytes`] * this.#shareOf(kind));
  }

  admits(kind: StateKind, addedBytes: number, growth: GrowthKind): boolean {
    if (addedBytes <= 0) return true;
    const usedBytes = this.account.bytesOf(kind);
    const limitBytes = this.limitOf(kind);
    if (usedBytes + addedBytes <= limitBytes * SHARES[growth]) return true;

    const { clock, logger, metrics } = this.#host;
    metrics.counter("millrace_coordinator_memory_refusals_total", kind).add();
    if (clock.monotonicMs() - (this.#warnedAtMs.get(kind) ?? -Infinity) >= WARN_INTERVAL_MS) {
      this.#warnedAtMs.set(kind, clock.monotonicMs());
      logger.warn(
        { usedBytes, addedBytes, limitBytes },
        `Refusing calls, because the memory for ${kind.replace(".", " ")} is nearly full. Stop the client that fills it, or raise coordinator.${kind}.max.bytes and the coordinators' memory.`,
      );
    }
    return false;
  }
}
