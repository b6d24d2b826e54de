import { useLayoutEffect, useState } from "preact/hooks";
import { asError, call, codeOf, type Method, type RequestOf, type ResponseOf } from "../api/call.ts";
import { Store } from "../store/store.ts";

export interface Query<T> {
  /** The last good answer. It is kept after a transient error. */
  readonly data?: T;
  readonly error?: Error;
}

const LIVE_MS = 2000;
export const SLOW_MS = 10_000;
export const ONCE = Number.POSITIVE_INFINITY;
/** A call that takes long is repeated less often, so that an open page does not burden a large cluster. */
const SLOWDOWN = 3;
const MAX_DELAY_MS = 10_000;
const FINAL_CODES = ["NOT_FOUND", "PERMISSION_DENIED", "FAILED_PRECONDITION"];

const refreshes = new Store(0);
/** Makes every query on the page ask again. */
export const refresh = (): void => refreshes.set(refreshes.value + 1);
document.addEventListener("visibilitychange", () => document.hidden || refresh());

function poll<T>(
  load: (signal: AbortSignal) => Promise<T>,
  everyMs: number,
  report: (query: Query<T>) => void,
): () => void {
  let data: T | undefined;
  let timer: number | undefined;
  let running = new AbortController();
  const halt = (): void => {
    running.abort();
    clearTimeout(timer);
  };
  async function round(): Promise<void> {
    halt();
    running = new AbortController();
    const { signal } = running;
    const startMs = performance.now();
    const query = await load(signal).then(
      (answer): Query<T> => ({ data: answer }),
      (error): Query<T> => ({
        data: FINAL_CODES.includes(codeOf(error)) ? undefined : data,
        error: asError(error),
      }),
    );
    if (signal.aborted) return;
    data = query.data;
    report(query);
    const delayMs = Math.max(everyMs, Math.min(SLOWDOWN * (performance.now() - startMs), MAX_DELAY_MS));
    if (delayMs !== ONCE) timer = window.setTimeout(() => document.hidden || round(), delayMs);
  }
  const unsubscribe = refreshes.subscribe(() => (everyMs === ONCE && data !== undefined) || round());
  void round();
  return () => {
    unsubscribe();
    halt();
  };
}

/** Asks again and again while the tab is visible. With no request it asks nothing. */
export function useQuery<M extends Method>(
  method: M,
  request: RequestOf<M> | undefined,
  everyMs = LIVE_MS,
): Query<ResponseOf<M>> {
  const key = JSON.stringify([method, request]);
  const [latest, setLatest] = useState<{ key: string; query: Query<ResponseOf<M>> }>();
  useLayoutEffect(
    () =>
      request === undefined
        ? undefined
        : poll(
            (signal) => call(method, request, signal),
            everyMs,
            (query) => setLatest({ key, query }),
          ),
    [key, everyMs],
  );
  return latest?.key === key ? latest.query : {};
}
