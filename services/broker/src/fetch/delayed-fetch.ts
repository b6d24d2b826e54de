import { MAX_WAIT_MS } from "../purgatory/purgatory.ts";
import type { FetchContext } from "./context.ts";
import { fetchStatusOf, hasNewOffsets } from "./partition-status.ts";

/**
 * Whether the fetch should be answered now. If not, every partition is being watched, and those that
 * have not changed are no longer dirty.
 */
function isSatisfied(fetch: FetchContext): boolean {
  const { set, isIncremental } = fetch.session;
  let bytes = 0;
  for (const partition of set.dirty) {
    const status = fetchStatusOf(fetch, partition);
    if (status.kind !== "readable") return true;
    const { leader, maxOffset } = status;
    const { fetchOffset, partitionMaxBytes } = partition.request;
    if (fetchOffset < maxOffset) {
      bytes += Math.max(1, Math.min(leader.log.bytesBetween(fetchOffset, maxOffset), partitionMaxBytes));
      if (bytes >= fetch.request.minBytes) return true;
    } else if (!isIncremental || !hasNewOffsets(partition, leader)) set.dirty.delete(partition);
    set.watch(partition, leader);
  }
  return false;
}

/** Waits for minBytes, an error or maxWaitMs. When there is nothing to wait for, there is no promise. */
export function delayFetch(fetch: FetchContext): Promise<void> | undefined {
  const { set } = fetch.session;
  const { minBytes, maxWaitMs } = fetch.request;
  if (maxWaitMs <= 0 || minBytes <= 0 || set.all.size === 0 || isSatisfied(fetch)) return undefined;
  const { signal } = fetch.origin;
  if (signal.aborted) return undefined;

  const { clock } = fetch.broker.host;
  return new Promise((resolve) => {
    let state: "waiting" | "woken" | "done" = "waiting";
    const complete = (): void => {
      state = "done";
      timer.cancel();
      stopListening();
      signal.removeEventListener("abort", complete);
      // ACLs may have changed during the wait.
      fetch.mayReadTopic.clear();
      resolve();
    };
    const tryComplete = (): void => {
      if (state === "done") return;
      state = "waiting";
      if (set.isClosed || isSatisfied(fetch)) complete();
    };
    const timer = clock.after(Math.min(maxWaitMs, MAX_WAIT_MS), complete);
    signal.addEventListener("abort", complete);
    // Changes are announced from inside appends, often for many partitions at once, so the check runs afterwards.
    const stopListening = set.onChange(() => {
      if (state !== "waiting") return;
      state = "woken";
      clock.soon(tryComplete);
    });
  });
}
