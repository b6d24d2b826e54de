import { counter, gauge } from "./definition.ts";

export const replicationMetrics = {
  millrace_replicas: gauge("Replicas assigned to this broker."),
  millrace_leader_partitions: gauge("Partitions that this broker leads."),
  millrace_under_replicated_partitions: gauge(
    "Partitions that this broker leads whose ISR is smaller than their replica set.",
  ),
  millrace_under_min_isr_partitions: gauge(
    "Partitions that this broker leads whose ISR is below min.insync.replicas, so that they reject acks=all writes.",
  ),
  millrace_faulty_replicas: gauge("Replicas on this broker that are damaged, or whose log cannot be opened."),
  millrace_isr_shrinks_total: counter(
    "Times that a follower left the ISR of a partition that this broker leads.",
  ),
  millrace_isr_expands_total: counter(
    "Times that a follower joined the ISR of a partition that this broker leads.",
  ),
  millrace_replication_bytes_total: counter("Bytes of records replicated, in or out.", "direction"),
};
