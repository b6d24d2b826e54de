import type { FetchRequest } from "@millrace/protocol";
import { MAX_WAIT_MS } from "../requests/deadlines.ts";
import type { Exchange } from "../requests/exchange.ts";
import type { OpenFetch } from "./sessions.ts";
import { hasNewOffsets, type Inspector } from "./standing.ts";

/**
 * Whether the fetch should be answered now. If not, every target is being watched, and those with
 * nothing to say are no longer due.
 */
function isSatisfied({ set, isIncremental }: OpenFetch, inspector: Inspector, minBytes: number): boolean {
  let bytes = 0;
  for (const target of set.due) {
    const standing = inspector.standingOf(target);
    if (standing.kind !== "readable") return true;
    const { leader, below } = standing;
    const { fetchOffset, partitionMaxBytes } = target.wanted;
    if (fetchOffset < below) {
      bytes += Math.max(1, Math.min(leader.log.bytesBetween(fetchOffset, below), partitionMaxBytes));
      if (bytes >= minBytes) return true;
    } else if (!isIncremental || !hasNewOffsets(target, leader)) set.due.delete(target);
    set.watch(target, leader);
  }
  return false;
}

/** Waits for minBytes, an error or maxWaitMs. When there is nothing to wait for, there is no promise. */
export function longPoll(
  { broker, origin }: Exchange,
  { minBytes, maxWaitMs }: FetchRequest,
  fetch: OpenFetch,
  inspector: Inspector,
): Promise<void> | undefined {
  const { set } = fetch;
  if (maxWaitMs <= 0 || minBytes <= 0 || set.all.size === 0 || origin.patience.isOver) return undefined;
  if (isSatisfied(fetch, inspector, minBytes)) return undefined;

  const { clock } = broker.host;
  return new Promise((resolve) => {
    let state: "waiting" | "woken" | "done" = "waiting";
    const finish = (): void => {
      state = "done";
      timer.cancel();
      stopNews();
      stopPatience();
      inspector.forgetRights();
      resolve();
    };
    const look = (): void => {
      if (state === "done") return;
      state = "waiting";
      if (set.isClosed || isSatisfied(fetch, inspector, minBytes)) finish();
    };
    const timer = clock.after(Math.min(maxWaitMs, MAX_WAIT_MS), finish);
    const stopPatience = origin.patience.onOver(finish);
    // News comes from inside appends, often for many partitions at once, so it is looked at afterwards.
    const stopNews = set.onNews(() => {
      if (state !== "waiting") return;
      state = "woken";
      clock.soon(look);
    });
  });
}
