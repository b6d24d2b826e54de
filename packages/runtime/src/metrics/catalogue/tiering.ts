import { counter, gauge } from "./definition.ts";

export const tieringMetrics = {
  millrace_remote_log_size_bytes: gauge(
    "Bytes of records in the object store, of the partitions that this broker leads.",
    "topic",
  ),
  millrace_remote_copy_lag_bytes: gauge(
    "Bytes in closed segments that wait to be uploaded, of the partitions that this broker leads.",
    "topic",
  ),
  millrace_remote_copy_bytes_total: counter("Bytes of records uploaded to the object store.", "topic"),
  millrace_remote_fetch_bytes_total: counter("Bytes of records read from the object store.", "topic"),
  millrace_remote_errors_total: counter(
    "Work on tiered partitions that failed, and will be tried again: copy, fetch or delete.",
    "operation",
  ),
  millrace_remote_cache_bytes: gauge("Memory that holds records and indexes read from the object store."),
};
