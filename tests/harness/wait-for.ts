import { setTimeout } from "node:timers/promises";

const WAIT_MS = 60_000;
const POLL_MS = 50;

/** Polls until nothing is missing. If something still is after a minute, the error says what. */
export async function waitFor(
  whatIsMissing: () => string | undefined | Promise<string | undefined>,
): Promise<void> {
  const deadlineMs = performance.now() + WAIT_MS;
  for (;;) {
    const missing = await whatIsMissing();
    if (missing === undefined) return;
    if (performance.now() > deadlineMs) throw new Error(`After ${WAIT_MS / 1000} s, ${missing}.`);
    await setTimeout(POLL_MS);
  }
}
