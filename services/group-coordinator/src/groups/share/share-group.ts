import type { GroupConfig, Topic, TopicId } from "@millrace/metadata";
import { ErrorCode, type Int64, textBytes } from "@millrace/protocol";
import type { Random } from "@millrace/runtime";
import { type Assignment, NO_ASSIGNMENT, partitionCountOf } from "../../assignors/assignor.ts";
import { assignSimple } from "../../assignors/simple.ts";
import type { MemoryAccount } from "../../memory/account.ts";
import type { SliceScheduler } from "../../runtime/slice-scheduler.ts";
import { Group, type GroupContext } from "../base/group.ts";
import { fromTopicPartitions, toTopicPartitions } from "../consumer/records.ts";
import { HeartbeatPacer } from "../modern/heartbeat-pacer.ts";
import { MemberTimers } from "../modern/member-timers.ts";
import { NO_SUBSCRIPTION, Subscriptions, subscriptionOf } from "../modern/subscriptions.ts";
import {
  ASSIGNED_PARTITION_BYTES,
  ASSIGNED_TOPIC_BYTES,
  INITIAL_EPOCH,
  TargetAssignment,
} from "../modern/target-assignment.ts";
import type { TopicCatalog } from "../modern/topic-catalog.ts";
import type { NamedPartitions, ShareGroupEntry, ShareMemberMetadata } from "./records.ts";

const MEMBER_BYTES = 2048;
const NO_MEMORY_RETRY_MS = 1000;

export interface ShareGroupContext extends GroupContext<ShareGroupEntry> {
  readonly random: Random;
  readonly topics: TopicCatalog;
  readonly scheduler: SliceScheduler;
  configOf(groupId: string): GroupConfig;
  onRebalance(groupId: string, reason: string): void;
  onAssigned(durationMs: number): void;
}

export class ShareMember {
  readonly memberId: string;
  readonly instanceId = null;
  readonly pacer = new HeartbeatPacer();
  /** These are what the log holds. Only `ShareGroup.apply` changes them. */
  metadata: ShareMemberMetadata = { rackId: null, clientId: "", clientHost: "" };
  subscription = NO_SUBSCRIPTION;
  memberEpoch = 0;
  previousMemberEpoch = -1;
  assigned: Assignment = NO_ASSIGNMENT;

  constructor(memberId: string) {
    this.memberId = memberId;
  }
}

export function shareMemberBytes(memberId: string, { rackId, clientId }: ShareMemberMetadata): number {
  return MEMBER_BYTES + 3 * textBytes(memberId) + textBytes(rackId) + textBytes(clientId);
}

function bytesOf({ memberId, metadata, assigned }: ShareMember): number {
  const assignedBytes =
    ASSIGNED_TOPIC_BYTES * assigned.size + ASSIGNED_PARTITION_BYTES * partitionCountOf(assigned);
  return shareMemberBytes(memberId, metadata) + assignedBytes;
}

export function stateTopicBytes(partitionCount: number): number {
  return 2 * ASSIGNED_TOPIC_BYTES + 8 * partitionCount;
}

/** One share group of KIP-932. Members share partitions, so each takes its target at once and revokes nothing. */
export class ShareGroup extends Group<ShareGroupContext> {
  readonly type = "share";
  readonly subscriptions = new Subscriptions(this.account, this.context.topics);
  readonly members = new Map<string, ShareMember>();
  readonly target = new TargetAssignment(this.account, this.context.memory, this.context.scheduler);
  epoch = INITIAL_EPOCH;
  /** The topics whose partitions may have stored state. A leader creates state for no other. */
  stateTopics: ReadonlyMap<TopicId, NamedPartitions> = new Map();

  readonly #sessions = new MemberTimers(this.context.clock);
  #metadataHash: Int64 = 0;
  /** These are on the monotonic clock. */
  #assignedAtMs = -Infinity;
  #retryAtMs = -Infinity;
  #heldUntilMs = -Infinity;

  constructor(groupId: string, context: ShareGroupContext, account: MemoryAccount, former?: Group) {
    super(groupId, context, account, former);
    this.protocolType = "share";
  }

  get state(): "Empty" | "Stable" {
    return this.isEmpty ? "Empty" : "Stable";
  }

  get isEmpty(): boolean {
    return this.members.size === 0;
  }

  /** As in Kafka, a share group's progress does not expire. */
  get isIdle(): boolean {
    return this.isEmpty && this.stateTopics.size === 0 && !this.isHeld;
  }

  get retentionStartMs(): undefined {
    return undefined;
  }

  get config(): GroupConfig {
    return this.context.configOf(this.groupId);
  }

  /** An operator is changing its offsets, so no member may join. */
  get isHeld(): boolean {
    return this.context.clock.monotonicMs() < this.#heldUntilMs;
  }

  holdFor(durationMs: number): void {
    this.#heldUntilMs = this.context.clock.monotonicMs() + durationMs;
  }

  apply(entry: ShareGroupEntry): void {
    if (entry.kind === "share-group") {
      this.epoch = entry.value?.epoch ?? INITIAL_EPOCH;
      this.#metadataHash = entry.value?.metadataHash ?? 0;
    } else if (entry.kind === "share-target-epoch") {
      this.target.setEpoch(entry.value?.epoch ?? INITIAL_EPOCH, entry.value?.timestampMs ?? 0);
    } else if (entry.kind === "share-target") {
      this.target.set(
        entry.memberId,
        entry.value ? fromTopicPartitions(entry.value.topicPartitions) : undefined,
      );
    } else if (entry.kind === "share-topics") {
      this.#chargeStateTopics(-1);
      this.stateTopics = new Map(entry.value?.initializedTopics.map((topic) => [topic.topicId, topic]));
      this.#chargeStateTopics(1);
    } else this.#applyToMember(entry);
  }

  resume(): void {
    for (const member of this.members.values()) this.renewSession(member);
  }

  stop(): void {
    this.#sessions.close();
    this.#cancelAssignment();
  }

  appendTombstones(): void {
    const kinds = ["share-topics", "share-target-epoch", "share-group"] as const;
    this.context.writer.append(
      kinds.map((kind) => ({ kind, groupId: this.groupId, memberId: "", value: null })),
    );
  }

  subscribedTopics(): ReadonlySet<string> | undefined {
    return this.subscriptions.topicNames();
  }

  /** It has no committed offsets, so to these requests it is not a group. */
  validateOffsetCommit(): ErrorCode {
    return ErrorCode.GROUP_ID_NOT_FOUND;
  }

  validateOffsetDelete(): ErrorCode {
    return ErrorCode.GROUP_ID_NOT_FOUND;
  }

  renewSession(member: ShareMember): void {
    this.#sessions.set(member.memberId, this.config.shareSessionTimeoutMs, () =>
      this.remove(member, `the session of ${member.memberId} expired`),
    );
  }

  remove({ memberId }: ShareMember, reason: string): void {
    const kinds = ["share-current", "share-target", "share-member"] as const;
    const tombstones = kinds.map((kind) => ({ kind, groupId: this.groupId, memberId, value: null }));
    this.context.writer.append([this.epochEntry(this.epoch + 1), ...tombstones]);
    this.onEpochRaised(reason);
    if (this.isEmpty) this.#cancelAssignment();
  }

  epochEntry(epoch: number, metadataHash = this.#metadataHash): ShareGroupEntry {
    return { kind: "share-group", groupId: this.groupId, memberId: "", value: { epoch, metadataHash } };
  }

  onEpochRaised(reason: string): void {
    const { metadataHash } = this.subscriptions;
    if (metadataHash !== this.#metadataHash)
      this.context.writer.append([this.epochEntry(this.epoch, metadataHash)]);
    this.context.onRebalance(this.groupId, reason);
  }

  /** Says whether the topics, with all their partitions, are among `stateTopics` now. */
  addStateTopics(topics: readonly Topic[]): boolean {
    const grown = topics.filter(
      ({ id, partitions }) => partitions.length > (this.stateTopics.get(id)?.partitions.length ?? 0),
    );
    if (grown.length === 0) return true;
    const bytes = grown.reduce((sum, { partitions }) => sum + stateTopicBytes(partitions.length), 0);
    if (!this.context.memory.admits("offsets", bytes, "existing")) return false;
    const all = new Map(this.stateTopics);
    for (const { id: topicId, name: topicName, partitions } of grown)
      all.set(topicId, { topicId, topicName, partitions: [...partitions.keys()] });
    return this.context.writer.tryAppend([this.#topicsEntry([...all.values()])]);
  }

  removeStateTopics(isRemoved: (topic: NamedPartitions) => boolean): void {
    const kept = [...this.stateTopics.values()].filter((topic) => !isRemoved(topic));
    if (kept.length < this.stateTopics.size) this.context.writer.append([this.#topicsEntry(kept)]);
  }

  /** Brings the target up to date with the members and the topics, or begins to. Each heartbeat calls it. */
  refreshTarget(): void {
    const { writer, clock, topics } = this.context;
    const { groupId, subscriptions, target, members } = this;
    if (subscriptions.metadataHash !== this.#metadataHash) {
      writer.append([this.epochEntry(this.epoch + 1, subscriptions.metadataHash)]);
      this.onEpochRaised("the subscribed topics changed");
    }
    const { epoch } = this;
    const startedMs = clock.monotonicMs();
    const earliestMs = Math.max(this.#assignedAtMs + this.config.shareAssignmentIntervalMs, this.#retryAtMs);
    if (epoch <= target.epoch || target.isRunning || startedMs < earliestMs) return;
    const onNoMemory = (): void => {
      this.#retryAtMs = clock.monotonicMs() + NO_MEMORY_RETRY_MS;
    };
    if (
      !this.addStateTopics(
        [...(subscriptions.topicNames() ?? [])].flatMap((name) => topics.byName(name) ?? []),
      )
    ) {
      onNoMemory();
      return;
    }
    target.start({
      assignor: assignSimple,
      members: [...members.values()],
      subscriptions,
      storeTargets: (targets) =>
        writer.append(
          targets
            .filter(([memberId]) => members.has(memberId))
            .map(([memberId, assignment]) => {
              const value = { topicPartitions: toTopicPartitions(assignment) };
              return { kind: "share-target", groupId, memberId, value };
            }),
        ),
      storeEpoch: () => {
        const value = { epoch, timestampMs: clock.nowMs() };
        writer.append([{ kind: "share-target-epoch", groupId, memberId: "", value }]);
        this.#assignedAtMs = clock.monotonicMs();
        this.context.onAssigned(this.#assignedAtMs - startedMs);
      },
      onNoMemory,
    });
  }

  #cancelAssignment(): void {
    for (const waiter of this.target.cancel()) this.context.clock.soon(waiter);
  }

  #topicsEntry(initializedTopics: readonly NamedPartitions[]): ShareGroupEntry {
    return { kind: "share-topics", groupId: this.groupId, memberId: "", value: { initializedTopics } };
  }

  #chargeStateTopics(sign: 1 | -1): void {
    for (const { partitions } of this.stateTopics.values())
      this.account.charge("offsets", sign * stateTopicBytes(partitions.length));
  }

  /** After compaction, a member's assignment can come before its metadata. Either creates it. */
  #applyToMember(entry: Extract<ShareGroupEntry, { kind: "share-member" | "share-current" }>): void {
    const { memberId } = entry;
    const known = this.members.get(memberId);
    if (entry.value === null) {
      if (known === undefined || entry.kind !== "share-member") return;
      this.account.charge("members", -bytesOf(known));
      this.subscriptions.remove(known.subscription);
      this.members.delete(memberId);
      this.#sessions.cancel(memberId);
      return;
    }
    const member = known ?? new ShareMember(memberId);
    const formerBytes = known === undefined ? 0 : bytesOf(known);
    if (known === undefined) member.subscription = this.subscriptions.add(NO_SUBSCRIPTION);
    this.members.set(memberId, member);
    if (entry.kind === "share-member") {
      const { subscribedTopicNames, ...metadata } = entry.value;
      const former = member.subscription;
      member.metadata = metadata;
      member.subscription = this.subscriptions.add(subscriptionOf(subscribedTopicNames));
      this.subscriptions.remove(former);
    } else {
      member.memberEpoch = entry.value.memberEpoch;
      member.previousMemberEpoch = entry.value.previousMemberEpoch;
      member.assigned = fromTopicPartitions(entry.value.assigned);
    }
    this.account.charge("members", bytesOf(member) - formerBytes);
  }
}
