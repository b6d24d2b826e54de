import { counter, gauge } from "./definition.ts";

export const logMetrics = {
  millrace_log_size_bytes: gauge("The size of this broker's logs.", "topic"),
  millrace_log_segments: gauge("Segments that this broker holds.", "topic"),
  millrace_log_dir_total_bytes: gauge("The size of a log folder's volume.", "dir"),
  millrace_log_dir_usable_bytes: gauge("Free bytes on a log folder's volume.", "dir"),
  millrace_log_dir_offline: gauge("1 for a log folder that has failed.", "dir"),
  millrace_log_dir_stalled: gauge(
    "1 for a log folder where a write has passed log.dir.stall.timeout.ms.",
    "dir",
  ),
  millrace_log_dir_queued_bytes: gauge("Bytes of appends that wait for a log folder's writer thread.", "dir"),
  millrace_log_open_files: gauge("Segment and index files that are open."),
  millrace_log_damaged_total: counter("Times that a log was found damaged."),
  millrace_log_set_aside_bytes: gauge(
    "Bytes of log data that the broker has set aside, and keeps until an operator deletes them. A scrape refreshes the value, at most once a minute.",
  ),
  millrace_log_evicted_producers_total: counter(
    "Producer states that a follower evicted to stay within producer.ids.max, before it knew them to be idle.",
    "topic",
  ),
  millrace_log_refused_producers_total: counter(
    "Batches of new producers that were rejected because the broker had reached producer.ids.max.",
    "topic",
  ),
  millrace_log_dir_incoming_replicas: gauge("Replicas that are being moved to a log folder.", "dir"),
  millrace_log_moves_total: counter(
    "Moves of replicas between log folders that have ended: moved, cancelled or failed.",
    "outcome",
  ),
  millrace_log_moved_bytes_total: counter("Bytes copied between log folders."),
  millrace_log_compactions_total: counter("Finished passes of compaction."),
  millrace_log_scrubbed_bytes_total: counter(
    "Bytes that the scrub, a background check of stored batches, has read and found undamaged.",
  ),
};
