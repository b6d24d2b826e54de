import { MAX_WAIT_MS } from "../purgatory/purgatory.ts";
import type { FetchContext } from "./context.ts";
import { fetchStatusOf, hasNewOffsets, READ_COMMITTED } from "./partition-status.ts";

/** For a moment a leader and its follower can each name the other. This keeps a consumer from spinning between them. */
const BACK_TO_LEADER_PAUSE_MS = 50;

const isReadCommitted = ({ request }: FetchContext): boolean => request.isolationLevel === READ_COMMITTED;

/**
 * How long the fetch may wait as things stand, which is 0 if it should be answered now. Otherwise every partition
 * that can be read here is being watched, and those that have not changed are no longer dirty.
 */
function waitLimitMs(fetch: FetchContext): number {
  const { set, isIncremental } = fetch.session;
  let limitMs = MAX_WAIT_MS;
  let bytes = 0;
  for (const partition of set.dirty) {
    const status = fetchStatusOf(fetch, partition);
    if (status.kind === "toLeader") {
      limitMs = BACK_TO_LEADER_PAUSE_MS;
      continue;
    }
    if (status.kind !== "readable") return 0;
    const { replica, maxOffset } = status;
    const { fetchOffset, partitionMaxBytes } = partition.request;
    if (fetchOffset < replica.log.localStartOffset) {
      const loading = replica.log.prefetch(fetchOffset, isReadCommitted(fetch));
      if (loading === undefined) return 0;
      set.wakeAfter(partition, loading);
    } else if (fetchOffset < maxOffset) {
      bytes += Math.max(1, Math.min(replica.log.bytesBetween(fetchOffset, maxOffset), partitionMaxBytes));
      if (bytes >= fetch.request.minBytes) return 0;
    } else if (!isIncremental || !hasNewOffsets(partition, replica)) set.dirty.delete(partition);
    set.watch(partition, replica);
  }
  return limitMs;
}

/** Whether the fetch has nothing to return until the object store answers. */
function awaitsOnlyRemote(fetch: FetchContext): boolean {
  if (fetch.broker.replicas.remoteLogs === undefined) return false;
  let awaitsRemote = false;
  for (const partition of fetch.session.set.dirty) {
    const status = fetchStatusOf(fetch, partition);
    if (status.kind !== "readable") return false;
    const { fetchOffset } = partition.request;
    if (fetchOffset >= status.maxOffset) continue;
    if (status.replica.log.prefetch(fetchOffset, isReadCommitted(fetch)) === undefined) return false;
    awaitsRemote = true;
  }
  return awaitsRemote;
}

/** Waits for minBytes, an error or maxWaitMs. When there is nothing to wait for, there is no promise. */
export function delayFetch(fetch: FetchContext): Promise<void> | undefined {
  const { set } = fetch.session;
  let maxWaitMs = fetch.request.minBytes > 0 ? fetch.request.maxWaitMs : 0;
  const remoteWaitMs = fetch.broker.replicas.settings["remote.fetch.max.wait.ms"];
  if (maxWaitMs < remoteWaitMs && awaitsOnlyRemote(fetch)) maxWaitMs = remoteWaitMs;
  if (maxWaitMs <= 0 || set.all.size === 0) return undefined;
  const limitMs = waitLimitMs(fetch);
  const { signal } = fetch.origin;
  if (limitMs === 0 || signal.aborted) return undefined;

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
      if (set.isClosed || waitLimitMs(fetch) < MAX_WAIT_MS) complete();
    };
    const timer = clock.after(Math.min(maxWaitMs, limitMs), complete);
    signal.addEventListener("abort", complete);
    // Changes are announced from inside appends, often for many partitions at once, so the check runs afterwards.
    const stopListening = set.onChange(() => {
      if (state !== "waiting") return;
      state = "woken";
      clock.soon(tryComplete);
    });
  });
}
