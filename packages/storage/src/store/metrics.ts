import type { Host } from "@millrace/runtime";
import type { OpenFiles } from "../disk/open-files.ts";
import type { Log } from "../log.ts";
import type { LogDirReport, LogStore } from "./log-store.ts";

/** Registers the store's gauges. Returns a function that removes them. */
export function reportMetrics(metrics: Host["metrics"], store: LogStore, pool: OpenFiles): () => void {
  type Gauge = Parameters<typeof metrics.gauge>[0];
  const byDir = (name: Gauge, read: (dir: LogDirReport) => number) =>
    metrics.gauge(name, (report) => {
      for (const dir of store.describeDirs()) if (read(dir) >= 0) report(read(dir), dir.path);
    });
  const byTopic = (name: Gauge, read: (log: Log) => number) =>
    metrics.gauge(name, (report) => {
      for (const dir of store.describeDirs()) for (const log of dir.logs) report(read(log), log.topic);
    });
  const stops = [
    byTopic("millrace_log_size_bytes", (log) => log.sizeBytes),
    byTopic("millrace_log_segments", (log) => log.segmentCount),
    byDir("millrace_log_dir_total_bytes", (dir) => dir.totalBytes),
    byDir("millrace_log_dir_usable_bytes", (dir) => dir.usableBytes),
    byDir("millrace_log_dir_offline", (dir) => Number(dir.failure !== undefined)),
    byDir("millrace_log_dir_stalled", (dir) => Number(dir.isStalled)),
    byDir("millrace_log_dir_queued_bytes", (dir) => dir.queuedBytes),
    byDir("millrace_log_dir_incoming_replicas", (dir) => dir.futures.length),
    metrics.gauge("millrace_log_open_files", (report) => report(pool.count)),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
