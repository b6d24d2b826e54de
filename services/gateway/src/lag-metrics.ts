import { errorMessage, type Host } from "@millrace/runtime";
import type { TopicLag } from "./admin/topic-lags.ts";

/** Each scrape shows the last measurement and starts the next, so that lag costs nothing where nobody looks. */
export function reportLag(
  { clock, metrics, logger }: Host,
  intervalMs: number,
  measure: () => Promise<TopicLag[]>,
): () => void {
  let lags: readonly TopicLag[] = [];
  let dueAtMs = Number.NEGATIVE_INFINITY;

  async function refresh(): Promise<void> {
    const startMs = clock.monotonicMs();
    dueAtMs = Number.POSITIVE_INFINITY;
    lags = await measure().catch((error: unknown) => {
      logger.debug(`Group lag could not be measured: ${errorMessage(error)}`);
      return [];
    });
    dueAtMs = startMs + intervalMs;
  }

  const stops = [
    metrics.gauge("millrace_group_lag_records", (report) => {
      if (clock.monotonicMs() >= dueAtMs) void refresh();
      for (const { records, group, topic } of lags) report(records, group, topic);
    }),
    metrics.gauge("millrace_group_lag_seconds", (report) => {
      for (const { seconds, group, topic } of lags) if (seconds !== undefined) report(seconds, group, topic);
    }),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
