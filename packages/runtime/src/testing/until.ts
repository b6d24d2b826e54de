import { setTimeout } from "node:timers/promises";

const MAX_POLL_MS = 50;

/** Polls in real time until the condition gives something truthy, and returns that. A throw counts as "not yet". */
export async function until<Value>(
  condition: () => Value | Promise<Value>,
  timeoutMs = 30_000,
): Promise<Exclude<NonNullable<Value>, false>> {
  const deadlineMs = performance.now() + timeoutMs;
  for (let pollMs = 1; ; pollMs = Math.min(pollMs * 2, MAX_POLL_MS)) {
    let cause: unknown;
    try {
      const value = await condition();
      if (value) return value as Exclude<NonNullable<Value>, false>;
    } catch (error) {
      cause = error;
    }
    if (performance.now() > deadlineMs)
      throw new Error(`Still false after ${timeoutMs} ms: ${condition}`, { cause });
    await setTimeout(pollMs);
  }
}
