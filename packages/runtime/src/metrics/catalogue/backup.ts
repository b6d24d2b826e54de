import { counter, gauge } from "./definition.ts";

export const backupMetrics = {
  millrace_backup_interval_seconds: gauge("remote.backup.interval.ms, on each broker that has it set."),
  millrace_backup_age_seconds: gauge(
    "The age of the newest complete backup, or the time spent on the first. Only the live broker with the lowest id reports it.",
  ),
  millrace_backups_total: counter(
    "Backups that this broker began, by whether they were completed or failed.",
    "result",
  ),
  millrace_backup_bytes_total: counter("Bytes of records that this broker uploaded for backups."),
};
