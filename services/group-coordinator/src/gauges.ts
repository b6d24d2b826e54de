import type { Host } from "@millrace/runtime";
import { GROUP_STATES } from "./groups/classic/classic-group.ts";
import { CONSUMER_GROUP_STATES } from "./groups/consumer/consumer-group.ts";
import { type AnyGroup, GROUP_TYPES, type GroupShard } from "./groups/group-shard.ts";
import type { GroupEntry } from "./groups/records.ts";
import { STATE_KINDS } from "./memory/account.ts";
import type { MemoryLimits } from "./memory/limits.ts";
import type { OwnedTopic } from "./runtime/owned-topic.ts";
import type { ShareStateEntry } from "./share-state/records.ts";
import type { ShareStateShard } from "./share-state/share-state-shard.ts";
import type { TransactionEntry } from "./transactions/records.ts";
import { isOpen, type Transaction } from "./transactions/transaction.ts";
import type { TransactionShard } from "./transactions/transaction-shard.ts";

/** Returns a function that stops reporting. */
export function reportGauges(
  { metrics, clock }: Host,
  groups: OwnedTopic<GroupEntry, GroupShard>,
  transactions: OwnedTopic<TransactionEntry, TransactionShard>,
  shareStates: OwnedTopic<ShareStateEntry, ShareStateShard>,
  memory: MemoryLimits,
): () => void {
  const open = (): Transaction[] =>
    transactions.loadedShards().flatMap((shard) => [...shard.transactions.values()].filter(isOpen));
  const allGroups = (): AnyGroup[] => groups.loadedShards().flatMap((shard) => [...shard.groups.values()]);
  const stops = [
    metrics.gauge("millrace_coordinator_partitions", (report) => {
      for (const owned of [groups, transactions, ...(shareStates.ownedShare > 0 ? [shareStates] : [])]) {
        report(owned.loadedShards().length, owned.topic, "loaded");
        report(owned.loadingCount(), owned.topic, "loading");
      }
    }),
    metrics.gauge("millrace_coordinator_memory_bytes", (report) => {
      for (const kind of STATE_KINDS) report(memory.account.bytesOf(kind), kind);
    }),
    metrics.gauge("millrace_coordinator_memory_limit_bytes", (report) => {
      for (const kind of STATE_KINDS) report(memory.limitOf(kind), kind);
    }),
    metrics.gauge("millrace_groups", (report) => {
      const states = allGroups().map((group) => group.state);
      for (const state of new Set([...GROUP_STATES, ...CONSUMER_GROUP_STATES])) {
        report(states.filter((each) => each === state).length, state);
      }
    }),
    metrics.gauge("millrace_groups_by_type", (report) => {
      const all = allGroups();
      for (const type of GROUP_TYPES) report(all.filter((group) => group.type === type).length, type);
    }),
    metrics.gauge("millrace_transactions_open", (report) => report(open().length)),
    metrics.gauge("millrace_transaction_oldest_age_seconds", (report) => {
      const nowMs = clock.nowMs();
      report(open().reduce((oldest, { startedMs }) => Math.max(oldest, nowMs - startedMs), 0) / 1000);
    }),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
