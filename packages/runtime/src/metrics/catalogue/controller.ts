import { counter, gauge, histogram, SECONDS_BUCKETS } from "./definition.ts";

export const controllerMetrics = {
  millrace_controller_active: gauge("1 on the active controller, and 0 on a standby."),
  millrace_controller_members: gauge("Services that are registered and live, by role.", "role"),
  millrace_controller_topics: gauge("Topics in the cluster."),
  millrace_controller_partitions: gauge("Partitions in the cluster."),
  millrace_controller_offline_partitions: gauge("Partitions with no leader."),
  millrace_controller_reassigning_partitions: gauge("Partitions whose replicas are being moved."),
  millrace_controller_delegation_tokens: gauge(
    "Delegation tokens, with the expired ones that are not yet removed.",
  ),
  millrace_controller_throttled_mutations_total: counter(
    "Changes to topics that were refused for controller_mutation_rate.",
  ),
  millrace_controller_unclean_elections_total: counter(
    "Elections of a leader that may lack committed records.",
  ),
  millrace_controller_heartbeat_timeouts_total: counter(
    "Times that a broker was fenced because its heartbeats stopped.",
  ),
  millrace_controller_write_seconds: histogram(
    "Time to store one batch of changes in ZooKeeper.",
    SECONDS_BUCKETS,
  ),
};
