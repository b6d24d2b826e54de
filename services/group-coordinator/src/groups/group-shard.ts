import { ErrorCode } from "@millrace/protocol";
import { MemoryAccount } from "../memory/account.ts";
import { ProducerStates } from "../offsets/producer-states.ts";
import type { OffsetEntry } from "../offsets/records.ts";
import type { CoordinatorShard, Marker, Producer } from "../runtime/shard.ts";
import { type Commit, commitOffsets } from "./base/commit-offsets.ts";
import { deleteTopicOffsets, expireGroup } from "./base/delete-and-expire.ts";
import type { Group } from "./base/group.ts";
import { ClassicGroup, type ClassicGroupContext } from "./classic/classic-group.ts";
import { checkGroupForJoin, type JoinParams, joinGroup } from "./classic/join.ts";
import type { JoinCallback } from "./classic/member.ts";
import type { GroupEntry } from "./records.ts";

/** The groups of one partition of __consumer_offsets. This is where a record or a request meets its protocol. */
export class GroupShard implements CoordinatorShard<GroupEntry> {
  readonly context: ClassicGroupContext;
  readonly producers = new ProducerStates();
  readonly #groups = new Map<string, ClassicGroup>();
  readonly #account: MemoryAccount;

  constructor(context: ClassicGroupContext) {
    this.context = context;
    this.#account = new MemoryAccount(context.memory.account);
  }

  get groups(): ReadonlyMap<string, Group> {
    return this.#groups;
  }

  apply(entry: GroupEntry, producer?: Producer): void {
    if (entry.kind === "offset") {
      this.#applyOffset(entry, producer);
    } else if (entry.value !== null) {
      this.#ensure(entry.groupId).stored = entry.value;
    } else {
      this.#remove(entry.groupId);
    }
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

  /** For the APIs of the classic protocol. */
  classicGroup(groupId: string): ClassicGroup | undefined {
    return this.#groups.get(groupId);
  }

  /** Creates the group if this is its first member, and keeps it only if that member gets in. */
  joinClassicGroup(groupId: string, join: JoinParams, reply: JoinCallback): void {
    const existing = this.classicGroup(groupId);
    const refusal = checkGroupForJoin(this.context.memory, groupId, existing, join);
    if (refusal !== undefined) {
      reply(refusal);
      return;
    }
    const group = this.#ensure(groupId);
    joinGroup(group, join, reply);
    if (existing === undefined && group.members.size + group.pending.size === 0) this.#remove(groupId);
  }

  commitOffsets(commit: Commit): ErrorCode[] {
    return commitOffsets(this.context, this.#groups.get(commit.groupId), commit);
  }

  onTopicsDeleted(topics: ReadonlySet<string>): void {
    for (const group of this.#groups.values()) deleteTopicOffsets(group, topics);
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

  /** As in Kafka, a group that only keeps offsets is an empty classic group. */
  #ensure(groupId: string): ClassicGroup {
    const group = this.#groups.get(groupId) ?? new ClassicGroup(groupId, this.context, this.#account);
    this.#groups.set(groupId, group);
    return group;
  }

  #remove(groupId: string): void {
    this.#groups.get(groupId)?.stop();
    this.#groups.delete(groupId);
  }

  #applyOffset(entry: OffsetEntry, producer: Producer | undefined): void {
    if (entry.value === null) {
      this.#groups.get(entry.groupId)?.offsets.delete(entry);
    } else if (producer === undefined) {
      this.#ensure(entry.groupId).offsets.commit(entry, entry.value);
    } else {
      this.#ensure(entry.groupId).offsets.commitInTransaction(producer.producerId, entry, entry.value);
      this.producers.onOffsetWritten(producer, entry.groupId, this.context.clock.monotonicMs());
    }
  }
}
