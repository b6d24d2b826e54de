import { ErrorCode, isRetriable } from "@millrace/protocol";
import type { Client } from "../world/client.ts";

/** Repeats a request until its outcome is definite, and gives that. */
export async function retryUntilDefinite<Outcome extends { errorCode: number }>(
  client: Client,
  attempt: () => Promise<Outcome | undefined>,
): Promise<Outcome> {
  for (;;) {
    const outcome = await attempt();
    const isTemporary = (code: number): boolean =>
      isRetriable(code) || code === ErrorCode.CONCURRENT_TRANSACTIONS;
    if (outcome !== undefined && !isTemporary(outcome.errorCode)) return outcome;
    await client.backOff();
  }
}

export const SUCCESS: ReadonlySet<number> = new Set([ErrorCode.NONE]);
