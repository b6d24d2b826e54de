import { counter, gauge, histogram, SECONDS_BUCKETS } from "./definition.ts";

export const brokerMetrics = {
  millrace_broker_request_seconds: histogram(
    "Time from reading a Kafka request until its reply is ready, waits included.",
    SECONDS_BUCKETS,
    "api",
  ),
  millrace_broker_errors_total: counter(
    "Partition errors in Produce and Fetch replies, and requests that could not be forwarded to a controller or a coordinator.",
    "api",
    "error",
  ),
  millrace_broker_bytes_in_total: counter("Bytes of records appended for producers.", "topic"),
  millrace_broker_records_in_total: counter("Records appended for producers.", "topic"),
  millrace_broker_unregistered_schemas_total: counter(
    "Batches refused because they named a schema that is not registered for the topic.",
    "topic",
  ),
  millrace_broker_bytes_out_total: counter("Bytes of records fetched by consumers.", "topic"),
  millrace_broker_follower_bytes_out_total: counter(
    "The part of millrace_broker_bytes_out_total that this broker served as a follower.",
    "topic",
  ),
  millrace_broker_fetch_redirects_total: counter(
    "Times that a consumer was sent to another replica of a partition: to a follower, or back to the leader.",
    "to",
  ),
  millrace_broker_connections: gauge("Open connections from Kafka clients.", "listener"),
  millrace_broker_connections_closed_total: counter("Connections that were closed or refused.", "reason"),
  millrace_broker_connections_delayed_total: counter(
    "Connections that had to wait for max.connection.creation.rate.",
    "listener",
  ),
  millrace_broker_bad_requests_total: counter(
    "Requests that could not be decoded. Each one closes its connection.",
  ),
  millrace_broker_logins_total: counter(
    "SASL logins: accepted, refused, unfinished or expired.",
    "listener",
    "outcome",
  ),
  millrace_broker_network_memory_bytes: gauge("Memory held by requests and replies in transit."),
  millrace_broker_network_threads: gauge("Threads that have been started to do TLS for Kafka clients."),
  millrace_broker_fetch_sessions: gauge("Incremental fetch sessions in the cache."),
  millrace_broker_metadata_copy_lag_seconds: gauge(
    "How long the copy of the cluster's metadata in a log folder has been out of date.",
    "dir",
  ),
};
