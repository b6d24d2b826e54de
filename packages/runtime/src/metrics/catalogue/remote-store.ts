import { counter, histogram, SECONDS_BUCKETS } from "./definition.ts";

export const remoteStoreMetrics = {
  millrace_remote_store_requests_total: counter(
    "Requests to the object store, each retry included. The outcome is ok, conflict, missing, aborted, damaged, unavailable or misconfigured.",
    "operation",
    "outcome",
  ),
  millrace_remote_store_request_seconds: histogram(
    "How long a request to the object store took.",
    SECONDS_BUCKETS,
    "operation",
  ),
  millrace_remote_store_bytes_total: counter(
    "Bytes that were read from the object store, or written to it.",
    "direction",
  ),
};
