import { type ConfigValues, type GroupConfig, groupConfigOf, groupSettings } from "@millrace/metadata";
import { type Counter, every, type Timer } from "@millrace/runtime";
import type { PartitionLeader } from "../replication/leader/partition-leader.ts";
import type { ShareContext, TopicIdPartition } from "./context.ts";
import type { Outcome } from "./core/in-flight-records.ts";
import { RecordState } from "./core/record-table.ts";
import { SharePartition } from "./share-partition.ts";

const MAX_SHARE_PARTITIONS = 50_000;
const IDLE_MS = 5 * 60_000;
const IDLE_CHECK_MS = 30_000;

const GAUGE_STATES: Readonly<Record<string, readonly RecordState[]>> = {
  available: [RecordState.AVAILABLE],
  acquired: [RecordState.ACQUIRED],
  delayed: [RecordState.DELAYED],
  backing_off: [RecordState.BACKING_OFF],
  waiting_for_key: [RecordState.BLOCKED],
  dead_letter_pending: [RecordState.REJECTED, RecordState.EXHAUSTED, RecordState.BAD_TIME],
};

function keyOf(groupId: string, { topicId, partition }: TopicIdPartition): string {
  return `${topicId}:${partition}:${groupId}`;
}

/** The share partitions of this broker. Each is made by its first fetch, and dropped when it has long been unused. */
export class SharePartitions {
  readonly #context: ShareContext;
  readonly #byKey = new Map<string, SharePartition>();
  readonly #budget: { freeRecords: number };
  /** By a group's overrides, which all the groups that have none share. Each delta clears it. */
  readonly #configs = new Map<ConfigValues, GroupConfig>();
  readonly #outcomes: Partial<Record<Outcome, Counter>> = {};
  readonly #stops: (() => void)[];
  #idleCheck: Timer | undefined;
  #isClosed = false;

  constructor(context: ShareContext) {
    this.#context = context;
    this.#budget = { freeRecords: context.settings["group.share.max.tracked.records"] };
    const { metrics } = context.host;
    this.#stops = [
      context.link.onDelta(() => this.#configs.clear()),
      metrics.gauge("millrace_share_records", (report) => {
        for (const [groupId, totals] of this.#totalsByGroup())
          for (const [state, total] of totals) report(total, groupId, state);
      }),
    ];
  }

  configOf(groupId: string): GroupConfig {
    const { link, settings } = this.#context;
    const overrides = link.image.config("groups", groupId);
    let config = this.#configs.get(overrides);
    if (config === undefined) {
      const given = groupSettings(link.image.members("coordinator").values(), settings.given);
      config = groupConfigOf(link.image, groupId, given);
      this.#configs.set(overrides, config);
    }
    return config;
  }

  get(groupId: string, at: TopicIdPartition): SharePartition | undefined {
    return this.#byKey.get(keyOf(groupId, at));
  }

  /** Undefined while the broker has as many as it may. */
  open(groupId: string, leader: PartitionLeader): SharePartition | undefined {
    const key = keyOf(groupId, { topicId: leader.topicId, partition: leader.index });
    const partition = this.#byKey.get(key) ?? this.#create(key, groupId, leader);
    if (partition !== undefined) partition.usedAtMs = this.#context.host.clock.monotonicMs();
    return partition;
  }

  close(): void {
    this.#isClosed = true;
    this.#idleCheck?.cancel();
    for (const stop of this.#stops) stop();
    for (const partition of this.#byKey.values()) partition.close();
  }

  #create(key: string, groupId: string, leader: PartitionLeader): SharePartition | undefined {
    if (this.#isClosed || this.#byKey.size >= MAX_SHARE_PARTITIONS) return undefined;
    const { clock, metrics } = this.#context.host;
    // A rate misses a counter's first rise unless the counter was exported at zero before it.
    metrics.counter("millrace_share_outcomes_total", "accepted").add(0);
    metrics.counter("millrace_share_dead_letters_total").add(0);
    const partition = new SharePartition({
      context: this.#context,
      groupId,
      leader,
      budget: this.#budget,
      config: () => this.configOf(groupId),
      onOutcome: (outcome) => {
        this.#outcomes[outcome] ??= metrics.counter("millrace_share_outcomes_total", outcome);
        this.#outcomes[outcome].add();
      },
      onClose: () => this.#byKey.delete(key),
    });
    this.#byKey.set(key, partition);
    this.#idleCheck ??= every(
      clock,
      () => IDLE_CHECK_MS,
      () => this.#dropIdle(),
    );
    return partition;
  }

  #dropIdle(): void {
    const nowMs = this.#context.host.clock.monotonicMs();
    for (const partition of this.#byKey.values()) {
      const limitMs = partition.inFlight === undefined ? IDLE_CHECK_MS : IDLE_MS;
      if (partition.isIdle && nowMs - partition.usedAtMs >= limitMs) partition.close();
    }
  }

  #totalsByGroup(): Map<string, Map<string, number>> {
    const byGroup = new Map<string, Map<string, number>>();
    for (const { groupId, inFlight } of this.#byKey.values()) {
      if (inFlight === undefined) continue;
      const totals = byGroup.get(groupId) ?? new Map<string, number>();
      byGroup.set(groupId, totals);
      for (const [name, states] of Object.entries(GAUGE_STATES)) {
        for (const state of states) totals.set(name, (totals.get(name) ?? 0) + inFlight.table.countIn(state));
      }
    }
    return byGroup;
  }
}
