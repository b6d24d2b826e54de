import { allTokens, isTokenExpired } from "@millrace/metadata";
import { type Clock, every } from "@millrace/runtime";
import { clusterSetting } from "../state/cluster-settings.ts";
import type { ClusterState } from "../state/cluster-state.ts";
import type { ChangeQueue } from "./change-queue.ts";

/** A broker that joins later may shorten the interval, so it is read again this often. */
const MAX_TICK_MS = 10_000;

export function removeExpiredTokens(state: ClusterState, nowMs: number): void {
  for (const token of allTokens(state.configs("tokens")))
    if (isTokenExpired(token, nowMs)) state.setConfig("tokens", token.id, {});
}

export function removeExpiredTokensRegularly(
  clock: Clock,
  state: ClusterState,
  queue: ChangeQueue,
  signal: AbortSignal,
): void {
  const intervalMs = (): number => clusterSetting(state, "delegation.token.expiry.check.interval.ms");
  let checkedAtMs = clock.monotonicMs();
  const timer = every(
    clock,
    () => Math.min(intervalMs(), MAX_TICK_MS),
    () => {
      if (state.configs("tokens").size === 0 || clock.monotonicMs() - checkedAtMs < intervalMs()) return;
      checkedAtMs = clock.monotonicMs();
      queue.post((current) => removeExpiredTokens(current, clock.nowMs()));
    },
  );
  signal.addEventListener("abort", () => timer.cancel());
}
