import { counter, gauge } from "./definition.ts";

export const shareGroupMetrics = {
  millrace_share_records: gauge(
    "Unfinished records that a broker has read for a share group: available, acquired, delayed, backing_off, waiting_for_key or dead_letter_pending. Records that it has not read yet are not counted.",
    "group",
    "state",
  ),
  millrace_share_outcomes_total: counter(
    "What became of share groups' records: accepted, released, rejected, timed_out, exhausted, or deleted from the log before they were finished.",
    "outcome",
  ),
  millrace_share_dead_letters_total: counter("Dead letters that were written."),
  millrace_share_bad_delay_headers_total: counter(
    "Records whose millrace-deliver-at header was not a time, or lay too far ahead.",
  ),
  millrace_share_write_failures_total: counter(
    "Writes of state or of a dead_letter that failed. Each is tried again.",
    "kind",
  ),
  millrace_share_sessions: gauge("Open share sessions."),
};
