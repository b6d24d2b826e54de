import type { Host } from "@millrace/runtime";
import type { OpenFiles } from "../disk/open-files.ts";
import type { Log } from "../log/log.ts";
import type { LogDirReport, LogStore } from "./log-store.ts";

/** Returns the way to stop. */
export function reportMetrics(metrics: Host["metrics"], store: LogStore, pool: OpenFiles): () => void {
  type Report = (value: number, label: string) => void;
  const byDir = (read: (dir: LogDirReport) => number) => (report: Report) => {
    for (const dir of store.describeDirs()) if (read(dir) >= 0) report(read(dir), dir.path);
  };
  const byTopic = (read: (log: Log) => number) => (report: Report) => {
    for (const dir of store.describeDirs()) for (const log of dir.logs) report(read(log), log.topic);
  };
  const stops = [
    metrics.gauge(
      "millrace_log_size_bytes",
      byTopic((log) => log.sizeBytes),
    ),
    metrics.gauge(
      "millrace_log_segments",
      byTopic((log) => log.segmentCount),
    ),
    metrics.gauge(
      "millrace_log_dir_total_bytes",
      byDir((dir) => dir.totalBytes),
    ),
    metrics.gauge(
      "millrace_log_dir_usable_bytes",
      byDir((dir) => dir.usableBytes),
    ),
    metrics.gauge(
      "millrace_log_dir_offline",
      byDir((dir) => Number(dir.failure !== undefined)),
    ),
    metrics.gauge("millrace_log_open_files", (report) => report(pool.count)),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
