import { errorMessage, type Host } from "@millrace/runtime";
import type { TopicLag } from "./admin/topic-lags.ts";
import type { Queue } from "./messages/types.ts";

/** Each scrape shows the last measurement and starts the next, so that it costs nothing where nobody looks. */
function onScrape<Item>(
  { clock, logger }: Host,
  intervalMs: number,
  subject: string,
  measure: () => Promise<Item[]>,
): () => readonly Item[] {
  let items: readonly Item[] = [];
  let dueAtMs = Number.NEGATIVE_INFINITY;

  async function refresh(): Promise<void> {
    const startMs = clock.monotonicMs();
    dueAtMs = Number.POSITIVE_INFINITY;
    items = await measure().catch((error: unknown) => {
      logger.debug(`${subject} could not be measured: ${errorMessage(error)}`);
      return [];
    });
    dueAtMs = startMs + intervalMs;
  }

  return () => {
    if (clock.monotonicMs() >= dueAtMs) void refresh();
    return items;
  };
}

export interface LagSources {
  measureLag(): Promise<TopicLag[]>;
  measureQueues(): Promise<Queue[]>;
}

/** Reports how far behind consumer groups and queues are. Returns a function that stops it. */
export function reportLag(host: Host, intervalMs: number, load: () => Promise<LagSources>): () => void {
  const { metrics } = host;
  const lags = onScrape(host, intervalMs, "Group lag", async () => (await load()).measureLag());
  const queues = onScrape(host, intervalMs, "Queues", async () => (await load()).measureQueues());
  const stops = [
    metrics.gauge("millrace_group_lag_records", (report) => {
      for (const { records, group, topic } of lags()) report(records, group, topic);
    }),
    metrics.gauge("millrace_group_lag_seconds", (report) => {
      for (const { seconds, group, topic } of lags())
        if (seconds !== undefined) report(seconds, group, topic);
    }),
    metrics.gauge("millrace_queue_jobs", (report) => {
      for (const { name, counts, dead } of queues()) {
        if (counts === null) continue;
        report(counts.waiting, name, "waiting");
        report(counts.inFlight, name, "in_flight");
        report(counts.delayed, name, "delayed");
        report(counts.deadPending, name, "dead_pending");
        if (dead !== undefined) report(dead, name, "dead");
      }
    }),
    metrics.gauge("millrace_queue_oldest_seconds", (report) => {
      for (const { name, counts } of queues()) if (counts !== null) report(counts.oldestSeconds ?? 0, name);
    }),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
