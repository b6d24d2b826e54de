import { ErrorCode, isRetriable } from "@millrace/protocol";
import type { FinalLogs } from "../final-logs.ts";
import type { Client } from "../world/client.ts";

/** Something that clients do while faults strike, and what must be true of it afterwards. */
export interface Workload {
  /** Works until told to stop, and then finishes what it has begun. */
  run(isOver: () => boolean): Promise<void>;
  verify(logs: FinalLogs): Promise<void> | void;
}

/** Repeats a request until its outcome is definite, and gives that. */
export async function persist<Outcome extends { errorCode: number }>(
  client: Client,
  attempt: () => Promise<Outcome | undefined>,
): Promise<Outcome> {
  for (;;) {
    const outcome = await attempt();
    const isPassing = (code: number): boolean =>
      isRetriable(code) || code === ErrorCode.CONCURRENT_TRANSACTIONS;
    if (outcome !== undefined && !isPassing(outcome.errorCode)) return outcome;
    await client.backOff();
  }
}

export const SUCCESS: ReadonlySet<number> = new Set([ErrorCode.NONE]);
