import type { ClusterLink } from "@millrace/membership";
import {
  type ConfigValues,
  type GroupConfig,
  groupConfigOf,
  type MetadataDelta,
  OFFSETS_TOPIC,
  SHARE_STATE_TOPIC,
  TRANSACTIONS_TOPIC,
} from "@millrace/metadata";
import { CallMemory, TRANSACTIONS_V2, ZERO_UUID } from "@millrace/protocol";
import type { ForwardRequest } from "@millrace/rpc";
import { every, type Host, type Settings } from "@millrace/runtime";
import type { Caller } from "@millrace/security";
import type { CallContext } from "./apis/context.ts";
import { reportGauges } from "./gauges.ts";
import { GroupShard } from "./groups/group-shard.ts";
import { TopicCatalog } from "./groups/modern/topic-catalog.ts";
import { type GroupEntry, groupFormat } from "./groups/records.ts";
import type { StateKind } from "./memory/account.ts";
import { MemoryLimits } from "./memory/limits.ts";
import { DeletedTopicTracker } from "./offsets/deleted-topics.ts";
import { OwnedTopic } from "./runtime/owned-topic.ts";
import type { ShardWriter } from "./runtime/shard.ts";
import { ShardRouter } from "./runtime/shard-router.ts";
import { SliceScheduler } from "./runtime/slice-scheduler.ts";
import { type ShareStateEntry, shareStateFormat } from "./share-state/records.ts";
import { ShareOffsets } from "./share-state/share-offsets.ts";
import { ShareStateShard } from "./share-state/share-state-shard.ts";
import { MarkerSender } from "./transactions/marker-sender.ts";
import { ProducerIds } from "./transactions/producer-ids.ts";
import { type TransactionEntry, transactionFormat } from "./transactions/records.ts";
import { isCommitted } from "./transactions/transaction.ts";
import { TransactionShard } from "./transactions/transaction-shard.ts";
import { verifyAtOwner } from "./transactions/verification.ts";

export const NO_DEADLINE = Number.POSITIVE_INFINITY;
const MIN_CALL_MEMORY_BYTES = 128 * 1024 * 1024;

/** Runs the groups and transactions of whichever internal partitions the image gives this coordinator. */
export class Coordinator {
  readonly #host: Host;
  readonly #settings: Settings;
  readonly #link: ClusterLink;
  readonly #groups: OwnedTopic<GroupEntry, GroupShard>;
  readonly #transactions: OwnedTopic<TransactionEntry, TransactionShard>;
  readonly #shareStates: OwnedTopic<ShareStateEntry, ShareStateShard>;
  readonly #memory: MemoryLimits;
  readonly #callMemory: CallMemory;
  readonly #markers: MarkerSender;
  readonly #producerIds: ProducerIds;
  readonly #deletedTopics = new DeletedTopicTracker();
  readonly #topics: TopicCatalog;
  readonly #scheduler: SliceScheduler;
  /** By a group's overrides, which all the groups that have none share. Each delta clears it. */
  readonly #groupConfigs = new Map<ConfigValues, GroupConfig>();
  readonly #stops: (() => void)[];

  /** The link must not have had its first delta. */
  constructor(host: Host, settings: Settings, link: ClusterLink) {
    this.#host = host;
    this.#settings = settings;
    this.#link = link;
    this.#memory = new MemoryLimits(host, settings, (kind) => this.#shareOf(kind));
    // All the members' joins may be waiting at once.
    this.#callMemory = new CallMemory(
      Math.max(settings["coordinator.members.max.bytes"], MIN_CALL_MEMORY_BYTES),
    );
    this.#markers = new MarkerSender(host, link);
    this.#topics = new TopicCatalog(link.image);
    this.#scheduler = new SliceScheduler(host.clock);
    this.#producerIds = new ProducerIds(link);
    const shared = {
      host,
      link,
      coordinatorId: settings["broker.id"],
      commitTimeoutMs: settings["offsets.commit.timeout.ms"],
    };
    this.#groups = new OwnedTopic({
      ...shared,
      topic: OFFSETS_TOPIC,
      format: groupFormat,
      emptyEntry: { kind: "offset", groupId: "", topic: "", partition: -1, value: null },
      createShard: (writer) => this.#groupShard(writer),
    });
    this.#transactions = new OwnedTopic({
      ...shared,
      topic: TRANSACTIONS_TOPIC,
      format: transactionFormat,
      emptyEntry: { transactionalId: "", value: null },
      createShard: (writer) => this.#transactionShard(writer),
    });
    this.#shareStates = new OwnedTopic({
      ...shared,
      topic: SHARE_STATE_TOPIC,
      format: shareStateFormat,
      emptyEntry: { kind: "snapshot", key: { groupId: "", topicId: ZERO_UUID, partition: -1 }, value: null },
      createShard: (writer) => new ShareStateShard({ clock: host.clock, writer, memory: this.#memory }),
    });
    this.#stops = [
      link.onDelta((delta) => this.#onDelta(delta)),
      reportGauges(host, this.#groups, this.#transactions, this.#shareStates, this.#memory),
      every(
        host.clock,
        () => settings["offsets.retention.check.interval.ms"],
        () => this.#expireGroups(),
      ).cancel,
      every(
        host.clock,
        () => settings["transaction.remove.expired.transaction.cleanup.interval.ms"],
        () => this.#expireTransactionalIds(),
      ).cancel,
    ];
  }

  loadingCount(): number {
    return this.#groups.loadingCount() + this.#transactions.loadingCount() + this.#shareStates.loadingCount();
  }

  /** The client of such a call may have moved to another broker since, and made later calls there. */
  isFenced({ fence }: ForwardRequest): boolean {
    const state = fence && this.#link.image.partition(fence.topic, fence.partition);
    return fence !== null && fence.ownerEpoch < (state?.leaderEpoch ?? 0);
  }

  /** Whoever charges the context's account closes it when the call ends. */
  contextFor(caller: Caller, deadlineMs: number): CallContext {
    const transactions = new ShardRouter(this.#transactions, deadlineMs);
    return {
      caller,
      account: this.#callMemory.open(),
      host: this.#host,
      settings: this.#settings,
      image: this.#link.image,
      groups: new ShardRouter(this.#groups, deadlineMs),
      transactions,
      shareStates: new ShardRouter(this.#shareStates, deadlineMs),
      producerIds: this.#producerIds,
      shareOffsets: (withinMs) => new ShareOffsets(this.#link, this.#host.clock, withinMs),
      verifyTransaction: (request) =>
        verifyAtOwner(this.#link, this.#settings["broker.id"], transactions, request),
    };
  }

  close(): void {
    for (const stop of this.#stops) stop();
    this.#groups.close();
    this.#transactions.close();
    this.#shareStates.close();
    this.#markers.close();
  }

  #onDelta(delta: MetadataDelta): void {
    this.#topics.onDelta(delta);
    this.#groupConfigs.clear();
    this.#groups.syncWithImage();
    this.#transactions.syncWithImage();
    this.#shareStates.syncWithImage();
    this.#markers.retryNow();
    if (delta.deletedTopicIds.length > 0) {
      const ids = new Set(delta.deletedTopicIds);
      this.#shareStates.applyToAllShards((shard) => shard.deleteWhere((topicId) => ids.has(topicId)));
    }
    const deleted = this.#deletedTopics.apply(delta);
    if (deleted.size > 0) this.#groups.applyToAllShards((shard) => shard.onTopicsDeleted(deleted));
  }

  /** What is stored moves to the survivors when a coordinator dies, so each gets its partitions' part of the limit. */
  #shareOf(kind: StateKind): number {
    if (kind === "offsets") return Math.max(this.#groups.ownedShare, this.#shareStates.ownedShare);
    return kind === "transactional.ids" ? this.#transactions.ownedShare : 1;
  }

  #expireGroups(): void {
    for (const shard of this.#groups.loadedShards()) shard.expire();
    // A topic may have been deleted while no coordinator owned its share partitions.
    const oldestMs = this.#host.clock.nowMs() - this.#settings["offsets.retention.minutes"] * 60_000;
    for (const shard of this.#shareStates.loadedShards())
      shard.deleteWhere((topicId, writtenMs) => writtenMs < oldestMs && !this.#link.image.topicById(topicId));
  }

  #expireTransactionalIds(): void {
    for (const shard of this.#transactions.loadedShards())
      shard.expireIdle(this.#settings["transactional.id.expiration.ms"]);
  }

  #groupShard(writer: ShardWriter<GroupEntry>): GroupShard {
    const { clock, random, logger, metrics } = this.#host;
    const rebalances = metrics.counter("millrace_group_rebalances_total");
    const onRebalance = (groupId: string, reason: string): void => {
      rebalances.add(1);
      logger.info({ groupId, reason }, "Rebalancing a group");
    };
    return new GroupShard({
      clock,
      random,
      writer,
      settings: this.#settings,
      memory: this.#memory,
      topics: this.#topics,
      scheduler: this.#scheduler,
      configOf: (groupId) => this.#configOf(groupId),
      onRebalance,
      onAssigned: (durationMs) =>
        metrics.histogram("millrace_group_assignment_seconds").observe(durationMs / 1000),
    });
  }

  #configOf(groupId: string): GroupConfig {
    const { image } = this.#link;
    const overrides = image.config("groups", groupId);
    const config =
      this.#groupConfigs.get(overrides) ??
      groupConfigOf(image, groupId, Object.fromEntries(this.#settings.given));
    this.#groupConfigs.set(overrides, config);
    return config;
  }

  #transactionShard(writer: ShardWriter<TransactionEntry>): TransactionShard {
    const { clock, logger, metrics } = this.#host;
    const timeouts = metrics.counter("millrace_transaction_timeouts_total");
    return new TransactionShard({
      clock,
      writer,
      memory: this.#memory,
      sendMarkers: (marker, partitions, onWritten) => this.#markers.send(marker, partitions, onWritten),
      onEnded(transaction) {
        const outcome = isCommitted(transaction) ? "commit" : "abort";
        const version = transaction.clientVersion < TRANSACTIONS_V2 ? "1" : "2";
        metrics.counter("millrace_transactions_ended_total", outcome, version).add();
      },
      onTimeout(transactionalId) {
        timeouts.add(1);
        logger.info({ transactionalId }, "Aborting a transaction that has timed out");
      },
    });
  }
}
