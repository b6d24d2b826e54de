import { ErrorCode } from "@millrace/protocol";
import type { Timer } from "@millrace/runtime";
import type { Deadlines } from "./deadlines.ts";

/** One partition's wait for its replicas. */
export interface Wait {
  /** Calls back once, perhaps at once. Returns the way to cancel. */
  start(done: (errorCode: ErrorCode) => void): () => void;
  settle(errorCode: ErrorCode): void;
}

/** Settles each wait once, with REQUEST_TIMED_OUT at the latest. If all end at once, there is no promise. */
export function awaitAll(
  waits: readonly Wait[],
  deadlines: Deadlines,
  timeoutMs: number,
): Promise<void> | undefined {
  let remaining = waits.length;
  let timer: Timer | undefined;
  let finish: (() => void) | undefined;
  const expirers = waits.map((wait) => {
    let isSettled = false;
    const done = (errorCode: ErrorCode): void => {
      if (isSettled) return;
      isSettled = true;
      wait.settle(errorCode);
      if (--remaining > 0) return;
      timer?.cancel();
      finish?.();
    };
    const cancel = wait.start(done);
    return (): void => {
      if (!isSettled) cancel();
      done(ErrorCode.REQUEST_TIMED_OUT);
    };
  });
  if (remaining === 0) return undefined;
  return new Promise((resolve) => {
    finish = resolve;
    timer = deadlines.after(timeoutMs, () => {
      for (const expire of expirers) expire();
    });
  });
}
