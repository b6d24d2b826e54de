import { counter, gauge, histogram, SECONDS_BUCKETS } from "./definition.ts";

export const gatewayMetrics = {
  millrace_gateway_calls_total: counter(
    "Calls that have ended, by RPC or route and by gRPC code or HTTP status.",
    "method",
    "code",
  ),
  millrace_gateway_request_seconds: histogram(
    "The duration of calls, not counting streams.",
    SECONDS_BUCKETS,
    "method",
  ),
  millrace_gateway_buffered_bytes: gauge("Memory that calls hold, which gateway.max.buffered.bytes limits."),
  millrace_gateway_open_calls: gauge("Requests, streams and consumer instances that are open.", "kind"),
  millrace_gateway_records_total: counter(
    "Records written to brokers (in) and read from them (out).",
    "direction",
  ),
  millrace_gateway_record_bytes_total: counter(
    "Bytes of records written to brokers (in) and read from them (out).",
    "direction",
  ),
  millrace_gateway_conditional_writes_total: counter(
    "Writes at an expected offset, by outcome: written, conflict (the partition ended elsewhere), failed or unknown.",
    "outcome",
  ),
  millrace_gateway_produce_buffer_bytes: gauge("Memory held by records that are not written yet."),
  millrace_gateway_throttle_seconds_total: counter(
    "The total throttle time that quotas have imposed on callers.",
  ),
  millrace_schema_subjects: gauge("Subjects in the schema registry, as the gateway last read it."),
  millrace_schema_versions: gauge("Versions in the schema registry, with the soft-deleted ones."),
  millrace_schema_bytes: gauge(
    "The estimate of the registry's memory that schema.registry.max.bytes limits.",
  ),
  millrace_schema_skipped_records: gauge(
    "Records of the registry's topic that are malformed, or of a kind or a context that is not served.",
  ),
  millrace_queue_jobs: gauge(
    "A queue's jobs that are waiting, in_flight, delayed, dead_pending or dead. Every gateway reports the first 1,000 queues by name.",
    "queue",
    "state",
  ),
  millrace_queue_oldest_seconds: gauge(
    "How long a queue's oldest unfinished job has been due, or 0 if none is.",
    "queue",
  ),
  millrace_group_lag_records: gauge(
    "A group's lag in a topic: the log end offsets minus the committed offsets. Every gateway reports the 1,000 largest lags.",
    "group",
    "topic",
  ),
  millrace_group_lag_seconds: gauge(
    "The age of the oldest record that a group has not committed in a topic.",
    "group",
    "topic",
  ),
};
