import { ErrorCode } from "@millrace/protocol";
import { MemoryAccount } from "../memory/account.ts";
import { ProducerStates } from "../offsets/producer-states.ts";
import type { OffsetEntry } from "../offsets/records.ts";
import type { CoordinatorShard, Marker, Producer, ShardWriter } from "../runtime/shard.ts";
import { type Commit, commitOffsets } from "./base/commit-offsets.ts";
import { deleteTopicOffsets, expireGroup } from "./base/delete-and-expire.ts";
import { type Group, groupBytes } from "./base/group.ts";
import { ClassicGroup, type ClassicGroupContext } from "./classic/classic-group.ts";
import { checkGroupForJoin, type JoinParams, joinGroup } from "./classic/join.ts";
import { failedJoin, type JoinCallback } from "./classic/member.ts";
import { ConsumerGroup, type ConsumerGroupContext } from "./consumer/consumer-group.ts";
import { type HeartbeatCallback, type HeartbeatParams, heartbeat, updateOf } from "./consumer/heartbeat.ts";
import type { ConsumerGroupEntry } from "./consumer/records.ts";
import {
  checkFirstMember,
  checkGroupSize,
  isRefusal,
  type Refusal,
  refusal,
} from "./consumer/update-member.ts";
import { joinConsumerGroup } from "./migration/classic-members.ts";
import { downgradeEntries } from "./migration/downgrade.ts";
import { cannotUpgrade, upgradeEntries } from "./migration/upgrade.ts";
import type { GroupEntry } from "./records.ts";
import {
  NO_MEMORY,
  type ShareHeartbeatParams,
  type ShareHeartbeatResult,
  shareHeartbeat,
} from "./share/heartbeat.ts";
import { isShareEntry, type NamedPartitions, type ShareGroupEntry } from "./share/records.ts";
import { ShareGroup } from "./share/share-group.ts";

export type GroupShardContext = Omit<
  ClassicGroupContext & ConsumerGroupContext,
  "writer" | "onMembersRemoved"
> & {
  readonly writer: ShardWriter<GroupEntry>;
};

export type AnyGroup = ClassicGroup | ConsumerGroup | ShareGroup;
export const GROUP_TYPES: readonly AnyGroup["type"][] = ["classic", "consumer", "share"];

/** The groups of one partition of __consumer_offsets. This is where a record or a request meets its protocol. */
export class GroupShard implements CoordinatorShard<GroupEntry> {
  readonly context: GroupShardContext & Pick<ConsumerGroupContext, "onMembersRemoved">;
  readonly producers = new ProducerStates();
  readonly #groups = new Map<string, AnyGroup>();
  readonly #account: MemoryAccount;

  constructor(context: GroupShardContext) {
    this.context = { ...context, onMembersRemoved: (group) => this.#downgradeIfReady(group) };
    this.#account = new MemoryAccount(context.memory.account);
  }

  get groups(): ReadonlyMap<string, AnyGroup> {
    return this.#groups;
  }

  apply(entry: GroupEntry, producer?: Producer): void {
    if (entry.kind === "offset") this.#applyOffset(entry, producer);
    else if (isShareEntry(entry)) this.#applyShareEntry(entry);
    else if (entry.kind !== "group") this.#applyConsumerEntry(entry);
    else if (entry.value !== null) this.#ensureClassic(entry.groupId).stored = entry.value;
    else this.#retire(this.classicGroup(entry.groupId));
  }

  applyMarker(marker: Marker): void {
    for (const groupId of this.producers.onMarker(marker, this.context.clock.monotonicMs())) {
      this.#groups.get(groupId)?.offsets.endTransaction(marker.producerId, marker.isCommit);
    }
  }

  start(): void {
    for (const group of this.#groups.values()) group.resume();
  }

  stop(): void {
    for (const group of this.#groups.values()) group.stop();
    this.#account.close();
  }

  classicGroup(groupId: string): ClassicGroup | undefined {
    const group = this.#groups.get(groupId);
    return group?.type === "classic" ? group : undefined;
  }

  consumerGroup(groupId: string): ConsumerGroup | undefined {
    const group = this.#groups.get(groupId);
    return group?.type === "consumer" ? group : undefined;
  }

  shareGroup(groupId: string): ShareGroup | undefined {
    const group = this.#groups.get(groupId);
    return group?.type === "share" ? group : undefined;
  }

  findShareGroup(groupId: string): ShareGroup | Refusal {
    const problem = this.#groups.has(groupId) ? "is not a share group" : "not found";
    return this.shareGroup(groupId) ?? refusal(ErrorCode.GROUP_ID_NOT_FOUND, `Group ${groupId} ${problem}.`);
  }

  /** Creates and stores the group if its id is free. */
  openShareGroup(groupId: string): ShareGroup | Refusal {
    if (this.#groups.has(groupId)) return this.findShareGroup(groupId);
    if (!this.context.memory.admits("offsets", groupBytes(groupId), "new")) return NO_MEMORY;
    const group = this.#ensureShare(groupId);
    this.context.writer.append([group.epochEntry(group.epoch)]);
    return group;
  }

  /** A join creates the group, and keeps it only if that member gets in. */
  shareHeartbeat(
    groupId: string,
    params: ShareHeartbeatParams,
    reply: (result: ShareHeartbeatResult) => void,
  ): void {
    const isNew = !this.#groups.has(groupId);
    const group = params.memberEpoch === 0 ? this.openShareGroup(groupId) : this.findShareGroup(groupId);
    if (isRefusal(group)) {
      reply(group);
      return;
    }
    shareHeartbeat(group, params, reply);
    if (isNew && group.isEmpty) group.appendTombstones();
  }

  /** The group that a classic member's heartbeat goes to, which turns classic first if it is ready to. */
  groupAfterDowngrade(groupId: string): AnyGroup | undefined {
    const group = this.consumerGroup(groupId);
    if (group !== undefined) this.#downgradeIfReady(group);
    return this.#groups.get(groupId);
  }

  /** Creates the group if this is its first member, and keeps it only if that member gets in. */
  joinClassicGroup(groupId: string, join: JoinParams, reply: JoinCallback): void {
    const existing = this.#groups.get(groupId);
    if (existing?.type === "share") {
      reply(failedJoin(ErrorCode.INCONSISTENT_GROUP_PROTOCOL, join.memberId));
      return;
    }
    if (existing?.type === "consumer" && !existing.isEmpty) {
      reply(joinConsumerGroup(existing, join));
      return;
    }
    const refused = checkGroupForJoin(this.context.memory, groupId, existing, join);
    if (refused !== undefined) {
      reply(refused);
      return;
    }
    if (existing?.type === "consumer") existing.appendTombstones();
    const group = this.#ensureClassic(groupId);
    joinGroup(group, join, reply);
    if (existing === undefined && group.members.size + group.pending.size === 0) this.#retire(group);
  }

  /** A join creates the group, or converts a classic one. */
  consumerHeartbeat(groupId: string, params: HeartbeatParams, reply: HeartbeatCallback): void {
    const isNew = !this.#groups.has(groupId);
    const group = this.consumerGroup(groupId) ?? this.#openConsumerGroup(groupId, params);
    if (isRefusal(group)) {
      reply(group);
      return;
    }
    heartbeat(group, params, reply);
    if (isNew && group.isEmpty) this.#retire(group);
  }

  commitOffsets(commit: Commit): ErrorCode[] {
    return commitOffsets(this.context, this.#groups.get(commit.groupId), commit);
  }

  onTopicsDeleted(topics: ReadonlySet<string>): void {
    const isGone = ({ topicId, topicName }: NamedPartitions): boolean =>
      topics.has(topicName) && this.context.topics.byId(topicId) === undefined;
    for (const group of this.#groups.values()) {
      if (group.type === "share") group.removeStateTopics(isGone);
      else deleteTopicOffsets(group, topics);
    }
  }

  expire(): void {
    const nowMs = this.context.clock.nowMs();
    for (const group of this.#groups.values()) expireGroup(group, nowMs);
    this.producers.forgetIdle(this.context.clock.monotonicMs());
  }

  writeMarker(marker: Marker): ErrorCode {
    const errorCode = this.producers.checkMarker(marker);
    if (errorCode === ErrorCode.NONE) this.context.writer.appendMarker(marker);
    return errorCode;
  }

  #openConsumerGroup(groupId: string, params: HeartbeatParams): ConsumerGroup | Refusal {
    const classic = this.classicGroup(groupId);
    if (params.memberEpoch !== 0 || this.shareGroup(groupId) !== undefined) {
      const message = this.#groups.has(groupId)
        ? `Group ${groupId} is not a consumer group.`
        : `Consumer group ${groupId} not found.`;
      return refusal(ErrorCode.GROUP_ID_NOT_FOUND, message);
    }
    const refused = checkFirstMember(this.context, groupId, classic, updateOf(undefined, params));
    if (refused !== undefined) return refused;
    if (classic === undefined) return this.#ensureConsumer(groupId);

    const entries = upgradeEntries(classic, this.context);
    if (isRefusal(entries)) return entries;
    const isNew = classic.members.getStatic(params.instanceId) === undefined;
    const full = isNew ? checkGroupSize(this.context, classic.members.size) : undefined;
    if (full !== undefined) return full;
    if (!this.context.writer.tryAppend(entries)) {
      return cannotUpgrade(groupId, "its records are larger than max.message.bytes of __consumer_offsets");
    }
    for (const member of classic.members.all()) member.failWaitingCalls(ErrorCode.REBALANCE_IN_PROGRESS);
    const group = this.#ensureConsumer(groupId);
    group.resume();
    return group;
  }

  #downgradeIfReady(group: ConsumerGroup): void {
    const entries = group.downgradeRefusedAtEpoch === group.epoch ? undefined : downgradeEntries(group);
    if (entries === undefined) return;
    if (this.context.writer.tryAppend(entries)) this.classicGroup(group.groupId)?.resume();
    else group.downgradeRefusedAtEpoch = group.epoch;
  }

  #ensureClassic(groupId: string): ClassicGroup {
    const former = this.#groups.get(groupId);
    if (former?.type === "classic") return former;
    return this.#put(new ClassicGroup(groupId, this.context, this.#account, former));
  }

  #ensureConsumer(groupId: string): ConsumerGroup {
    const former = this.#groups.get(groupId);
    if (former?.type === "consumer") return former;
    return this.#put(new ConsumerGroup(groupId, this.context, this.#account, former));
  }

  #ensureShare(groupId: string): ShareGroup {
    const former = this.#groups.get(groupId);
    if (former?.type === "share") return former;
    return this.#put(new ShareGroup(groupId, this.context, this.#account, former));
  }

  #put<Kind extends AnyGroup>(group: Kind): Kind {
    this.#groups.set(group.groupId, group);
    return group;
  }

  /** Ends a group's protocol. As in Kafka, a group that only keeps offsets is an empty classic group. */
  #retire(group: Group | undefined): void {
    if (group === undefined) return;
    if (group.offsets.isEmpty) {
      group.stop();
      group.account.close();
      this.#groups.delete(group.groupId);
    } else {
      this.#put(new ClassicGroup(group.groupId, this.context, this.#account, group));
    }
  }

  #applyConsumerEntry(entry: ConsumerGroupEntry): void {
    if (entry.value !== null) this.#ensureConsumer(entry.groupId).apply(entry);
    else if (entry.kind === "consumer-group") this.#retire(this.consumerGroup(entry.groupId));
    else this.consumerGroup(entry.groupId)?.apply(entry);
  }

  #applyShareEntry(entry: ShareGroupEntry): void {
    if (entry.value !== null) this.#ensureShare(entry.groupId).apply(entry);
    else if (entry.kind === "share-group") this.#retire(this.shareGroup(entry.groupId));
    else this.shareGroup(entry.groupId)?.apply(entry);
  }

  #applyOffset(entry: OffsetEntry, producer: Producer | undefined): void {
    const { groupId, value } = entry;
    if (value === null) {
      this.#groups.get(groupId)?.offsets.delete(entry);
      return;
    }
    const { offsets } = this.#groups.get(groupId) ?? this.#ensureClassic(groupId);
    if (producer === undefined) {
      offsets.commit(entry, value);
    } else {
      offsets.commitInTransaction(producer.producerId, entry, value);
      this.producers.onOffsetWritten(producer, groupId, this.context.clock.monotonicMs());
    }
  }
}
