import { counter, gauge, histogram, SECONDS_BUCKETS } from "./definition.ts";

export const coordinatorMetrics = {
  millrace_coordinator_partitions: gauge(
    "Internal partitions that this coordinator owns, loaded or loading.",
    "topic",
    "state",
  ),
  millrace_coordinator_memory_bytes: gauge(
    "The estimated memory of each kind of state: members, offsets, transactional.ids and open.transactions.",
    "kind",
  ),
  millrace_coordinator_memory_limit_bytes: gauge(
    "This coordinator's share of the memory limit for each kind of state.",
    "kind",
  ),
  millrace_coordinator_memory_refusals_total: counter(
    "Requests rejected because a kind of state has reached its memory limit.",
    "kind",
  ),
  millrace_groups: gauge("Groups of any type in each state.", "state"),
  millrace_groups_by_type: gauge("Groups of each type: classic, consumer or share.", "type"),
  millrace_group_rebalances_total: counter(
    "Rebalances that have begun. In a consumer group, each rise of the group epoch is one.",
  ),
  millrace_group_assignment_seconds: histogram(
    "The time from starting a consumer group's assignment to appending it, with the pauses between its slices.",
    SECONDS_BUCKETS,
  ),
  millrace_transactions_open: gauge("Transactions that have begun, and whose markers are not all written."),
  millrace_transactions_ended_total: counter(
    "Transactions that have ended, by their outcome (commit or abort) and their version of the protocol (1 or 2).",
    "outcome",
    "version",
  ),
  millrace_transaction_oldest_age_seconds: gauge("The age of the oldest open transaction, or 0."),
  millrace_transaction_timeouts_total: counter("Transactions aborted because they outlasted their timeout."),
};
