import type { GroupConfig, TopicId } from "@millrace/metadata";
import { ErrorCode, type Int64 } from "@millrace/protocol";
import type { Random } from "@millrace/runtime";
import type { Assignment } from "../../assignors/assignor.ts";
import { ASSIGNORS, type AssignorName, preferredAssignor } from "../../assignors/assignors.ts";
import type { MemoryAccount } from "../../memory/account.ts";
import type { SliceScheduler } from "../../runtime/slice-scheduler.ts";
import { Group, type GroupContext, type OffsetCommitter } from "../base/group.ts";
import { CONSUMER_PROTOCOL } from "../classic/subscriptions.ts";
import { MemberTimers } from "../modern/member-timers.ts";
import { Subscriptions } from "../modern/subscriptions.ts";
import { INITIAL_EPOCH, TargetAssignment } from "../modern/target-assignment.ts";
import type { TopicCatalog } from "../modern/topic-catalog.ts";
import { MemberState, UNASSIGNED } from "./current-assignment.ts";
import { ConsumerEntries } from "./entries.ts";
import { type ConsumerMember, ConsumerMemberTable } from "./member-table.ts";
import { reconcile } from "./reconcile.ts";
import type { ConsumerGroupEntry, TopicPartitions } from "./records.ts";
import { RegexResolver } from "./regex-resolver.ts";
import { validateCommit } from "./validate-offsets.ts";

export const CONSUMER_GROUP_STATES = ["Empty", "Assigning", "Reconciling", "Stable"] as const;
const NO_MEMORY_RETRY_MS = 1000;

export interface ConsumerGroupContext extends GroupContext<ConsumerGroupEntry> {
  readonly random: Random;
  readonly topics: TopicCatalog;
  readonly scheduler: SliceScheduler;
  configOf(groupId: string): GroupConfig;
  onRebalance(groupId: string, reason: string): void;
  onAssigned(durationMs: number): void;
  /** Some members are gone, so those that remain may all be classic. */
  onMembersRemoved(group: ConsumerGroup): void;
}

/**
 * One group under the consumer protocol of KIP-848. Three epochs follow each other:
 *
 *   the group's (members or topics changed) -> the target's (assigned anew) -> each member's (reconciled)
 */
export class ConsumerGroup extends Group<ConsumerGroupContext> {
  readonly type = "consumer";
  readonly entries = new ConsumerEntries(this.groupId);
  readonly subscriptions = new Subscriptions(this.account, this.context.topics);
  readonly members = new ConsumerMemberTable(this.account, this.subscriptions);
  readonly target = new TargetAssignment(this.account, this.context.memory, this.context.scheduler);
  readonly regexes = new RegexResolver(this.context, this.subscriptions, (regex, topics) =>
    this.#storeMatches(regex, topics),
  );
  /** Each runs while a member must revoke partitions, or a classic one must join or sync. */
  readonly rebalanceTimers = new MemberTimers(this.context.clock);
  epoch = INITIAL_EPOCH;
  /** When the group epoch last rose on this coordinator, and why. */
  rebalance = { startedMs: -1, reason: "" };
  /** The group epoch at which it was too large to become a classic group. */
  downgradeRefusedAtEpoch = -1;

  readonly #sessions = new MemberTimers(this.context.clock);
  #metadataHash: Int64 = 0;
  /** On the monotonic clock. */
  #assignedAtMs = -Infinity;
  #retryAtMs = -Infinity;

  constructor(groupId: string, context: ConsumerGroupContext, account: MemoryAccount, former?: Group) {
    super(groupId, context, account, former);
    this.protocolType = CONSUMER_PROTOCOL;
  }

  get state(): (typeof CONSUMER_GROUP_STATES)[number] {
    if (this.isEmpty) return "Empty";
    if (this.epoch > this.target.epoch) return "Assigning";
    return this.members.all().every((member) => this.isReconciled(member)) ? "Stable" : "Reconciling";
  }

  get isEmpty(): boolean {
    return this.members.size === 0;
  }

  get isIdle(): boolean {
    return this.isEmpty;
  }

  /** The target's timestamp is renewed when the last member leaves. */
  get retentionStartMs(): number {
    return this.isEmpty ? this.target.timestampMs : -1;
  }

  get config(): GroupConfig {
    return this.context.configOf(this.groupId);
  }

  /** `change` gives one member, which may be new, another vote. */
  assignorName(change?: { member: ConsumerMember | undefined; vote: string | null }): AssignorName {
    const others = this.members.all().filter((member) => member !== change?.member);
    const votes = [...others.map(({ metadata }) => metadata.serverAssignor), change?.vote ?? null];
    return preferredAssignor(this.context.settings["group.consumer.assignors"], votes);
  }

  isReconciled({ current }: ConsumerMember): boolean {
    return current.state === MemberState.STABLE && current.memberEpoch === this.target.epoch;
  }

  apply(entry: ConsumerGroupEntry): void {
    const { name } = entry;
    if (entry.kind === "consumer-group") {
      this.epoch = entry.value?.epoch ?? INITIAL_EPOCH;
      this.#metadataHash = entry.value?.metadataHash ?? 0;
    } else if (entry.kind === "target-epoch") {
      this.target.setEpoch(entry.value?.epoch ?? INITIAL_EPOCH, entry.value?.timestampMs ?? 0);
    } else if (entry.kind === "target-assignment") {
      this.target.set(name, entry.value ?? undefined);
    } else if (entry.kind === "regex") {
      this.subscriptions.setMatches(name, entry.value?.topics);
      if (entry.value === null) this.regexes.forget(name);
    } else if (entry.value === null) {
      this.#applyMemberTombstone(entry.kind, this.members.get(name));
    } else if (entry.kind === "consumer-member") {
      this.members.setMetadata(this.members.ensure(name), entry.value);
    } else {
      this.members.setCurrent(this.members.ensure(name), entry.value);
    }
  }

  /** Starts the timers after a load. Each member gets a whole session timeout. */
  resume(): void {
    for (const member of this.members.all()) {
      this.renewSession(member);
      if (member.current.state === MemberState.UNREVOKED_PARTITIONS) this.expect(member, "revoke partitions");
    }
  }

  stop(): void {
    this.#sessions.close();
    this.rebalanceTimers.close();
    this.regexes.stop();
    this.cancelAssignment();
  }

  tombstones(): ConsumerGroupEntry[] {
    return [
      ...this.members.all().flatMap(({ memberId }) => this.entries.memberTombstones(memberId)),
      ...this.subscriptions.resolvedRegexes().map((regex) => this.entries.regexTombstone(regex)),
      ...this.entries.groupTombstones(),
    ];
  }

  appendTombstones(): void {
    this.context.writer.append(this.tombstones());
  }

  subscribedTopics(): ReadonlySet<string> | undefined {
    return this.subscriptions.topicNames();
  }

  validateOffsetCommit(commit: OffsetCommitter): ErrorCode {
    return validateCommit(this.members.get(commit.memberId), commit, this.context.topics);
  }

  override validateOffsetFetch(memberId: string | null, memberEpoch: number): ErrorCode {
    if (memberId === null && memberEpoch < 0) return ErrorCode.NONE;
    const member = this.members.get(memberId ?? "");
    if (member === undefined) return ErrorCode.UNKNOWN_MEMBER_ID;
    if (memberEpoch === member.current.memberEpoch) return ErrorCode.NONE;
    return member.isClassic ? ErrorCode.ILLEGAL_GENERATION : ErrorCode.STALE_MEMBER_EPOCH;
  }

  validateOffsetDelete(): ErrorCode {
    return ErrorCode.NONE;
  }

  renewSession(member: ConsumerMember): void {
    member.lastHeardMs = this.context.clock.nowMs();
    const timeoutMs = member.metadata.classic?.sessionTimeoutMs ?? this.config.consumerSessionTimeoutMs;
    this.#sessions.set(member.memberId, timeoutMs, () =>
      this.remove([member], `the session of ${member.memberId} expired`),
    );
  }

  /** Removes the member unless it does this within its rebalance timeout. */
  expect(member: ConsumerMember, action: string): void {
    this.rebalanceTimers.set(member.memberId, member.metadata.rebalanceTimeoutMs, () =>
      this.remove([member], `${member.memberId} did not ${action} within its rebalance timeout`),
    );
  }

  /** Their partitions are free at once. */
  remove(members: readonly ConsumerMember[], reason: string): void {
    const { writer, clock } = this.context;
    for (const member of members) {
      // The epoch comes first, so that no failover finds a member gone and its partitions not assigned again.
      const epoch = member === members[0] ? [this.nextEpoch()] : [];
      writer.append([
        ...epoch,
        ...this.entries.memberTombstones(member.memberId),
        ...this.unusedRegex(member),
      ]);
    }
    this.onEpochRaised(reason);
    if (this.isEmpty) {
      this.cancelAssignment();
      writer.append([this.entries.targetEpoch(this.epoch, clock.nowMs())]);
    }
    this.context.onMembersRemoved(this);
  }

  /** The tombstone for the member's regex, if no other member has it. */
  unusedRegex({ subscription: { regex } }: ConsumerMember): ConsumerGroupEntry[] {
    return this.subscriptions.membersWithRegex(regex) === 1 ? [this.entries.regexTombstone(regex)] : [];
  }

  /** The record that raises the group epoch. Call `onEpochRaised` once it is appended. */
  nextEpoch(): ConsumerGroupEntry {
    return this.entries.groupEpoch(this.epoch + 1, this.#metadataHash);
  }

  onEpochRaised(reason: string): void {
    // The hash of the new subscriptions is known only now. If this record is lost, the epoch rises once more.
    const { metadataHash } = this.subscriptions;
    if (metadataHash !== this.#metadataHash) {
      this.context.writer.append([this.entries.groupEpoch(this.epoch, metadataHash)]);
    }
    this.rebalance = { startedMs: this.context.clock.nowMs(), reason };
    this.context.onRebalance(this.groupId, reason);
  }

  /** Brings the target up to date with the members and the topics, or begins to. Each heartbeat calls it. */
  refreshTarget(): void {
    const { writer, clock } = this.context;
    const { metadataHash } = this.subscriptions;
    if (metadataHash !== this.#metadataHash) {
      writer.append([this.entries.groupEpoch(this.epoch + 1, metadataHash)]);
      this.onEpochRaised("the subscribed topics changed");
    }
    const { epoch, target, entries, members } = this;
    if (epoch <= target.epoch || target.isRunning) return;
    const startedMs = clock.monotonicMs();
    const earliestMs = Math.max(
      this.#assignedAtMs + this.config.consumerAssignmentIntervalMs,
      this.#retryAtMs,
    );
    if (startedMs < earliestMs) return;
    target.start({
      assignor: ASSIGNORS[this.assignorName()],
      members: members.all(),
      subscriptions: this.subscriptions,
      storeTargets: (targets) =>
        writer.append(targets.filter(([id]) => members.get(id)).map((each) => entries.target(...each))),
      storeEpoch: () => {
        writer.append([entries.targetEpoch(epoch, clock.nowMs())]);
        this.#assignedAtMs = clock.monotonicMs();
        this.context.onAssigned(this.#assignedAtMs - startedMs);
      },
      onNoMemory: () => {
        this.#retryAtMs = clock.monotonicMs() + NO_MEMORY_RETRY_MS;
      },
    });
  }

  /** The next heartbeat begins it again. */
  cancelAssignment(): void {
    for (const waiter of this.target.cancel()) this.context.clock.soon(waiter);
  }

  /** Takes the member a step towards its target, given what it says that it owns. */
  reconcile(member: ConsumerMember, owned: readonly TopicPartitions[] | null): void {
    const { current, memberId } = member;
    if (this.isReconciled(member) && this.epoch === this.target.epoch) return;
    const next = reconcile({
      current,
      owned,
      target: this.#subscribedTarget(member),
      targetEpoch: this.target.epoch,
      isOwnedByOther: (topicId, partition) => (this.members.ownerOf(topicId, partition) ?? member) !== member,
    });
    if (next === current) return;
    this.context.writer.append([this.entries.current(memberId, next)]);
    if (member.isClassic) return;
    if (next.state === MemberState.UNREVOKED_PARTITIONS) this.expect(member, "revoke partitions");
    else this.rebalanceTimers.cancel(memberId);
  }

  /** A target that lags may have topics that are deleted, or that the member has unsubscribed from. */
  #subscribedTarget({ memberId, subscription }: ConsumerMember): Assignment {
    const target = this.target.of(memberId);
    if (this.epoch === this.target.epoch) return target;
    const isSubscribed = (topicId: TopicId): boolean => {
      const topic = this.context.topics.byId(topicId);
      return topic !== undefined && this.subscriptions.includes(subscription, topic.name);
    };
    return new Map([...target].filter(([topicId]) => isSubscribed(topicId)));
  }

  #applyMemberTombstone(kind: ConsumerGroupEntry["kind"], member: ConsumerMember | undefined): void {
    if (member === undefined) return;
    if (kind === "current-assignment") {
      this.members.setCurrent(member, UNASSIGNED);
      return;
    }
    this.members.delete(member);
    this.#sessions.cancel(member.memberId);
    this.rebalanceTimers.cancel(member.memberId);
  }

  #storeMatches(regex: string, topics: readonly string[]): void {
    const { writer, clock } = this.context;
    writer.append([this.nextEpoch(), this.entries.regex(regex, topics, 0, clock.nowMs())]);
    this.onEpochRaised("a regular expression matches other topics");
  }
}
