import type { Random } from "@millrace/runtime";

const SHORTEST_INTERVAL_MS = 50;
/** Even if all its members wait, a group sends no more than this. */
const MAX_HEARTBEATS_PER_MS = 2;
/** A member that has waited long is asked less often, which adds at most this share to its wait. */
const BACKOFF_SHARE = 1 / 8;
const MIN_MEMBERS_TO_SPREAD = 8;

export interface Pace {
  readonly intervalMs: number;
  readonly groupSize: number;
  readonly nowMs: number;
  /** The coordinator expects to have news for it, or is waiting for news from it. */
  readonly isWaiting: boolean;
  readonly hasNewAssignment: boolean;
}

/**
 * Chooses when one member sends its next heartbeat, which is never later than the group's interval. A heartbeat is
 * not held until there is news, because the member's commits would queue behind it on the same connection.
 */
export class HeartbeatPacer {
  #waitingSinceMs: number | undefined;
  #mustSpread = false;

  nextIntervalMs(
    { intervalMs, groupSize, nowMs, isWaiting, hasNewAssignment }: Pace,
    random: Random,
  ): number {
    this.#mustSpread ||= hasNewAssignment;
    this.#waitingSinceMs = isWaiting ? (this.#waitingSinceMs ?? nowMs) : undefined;
    const shortestMs = Math.max(SHORTEST_INTERVAL_MS, groupSize / MAX_HEARTBEATS_PER_MS);
    let wantedMs = intervalMs;
    if (this.#waitingSinceMs !== undefined) {
      wantedMs = Math.max(shortestMs, (nowMs - this.#waitingSinceMs) * BACKOFF_SHARE);
    } else if (this.#mustSpread && !hasNewAssignment) {
      // Members that were assigned together would stay in step, and a newcomer could wait a whole interval for
      // the first of them to hear of it. The heartbeat that acknowledges an assignment sets the member's phase.
      this.#mustSpread = false;
      if (groupSize >= MIN_MEMBERS_TO_SPREAD) wantedMs = Math.max(shortestMs, intervalMs * random.fraction());
    }
    return Math.min(Math.ceil(wantedMs), intervalMs);
  }
}
