import { ErrorCode, textBytes } from "@millrace/protocol";
import { MemoryAccount } from "../memory/account.ts";
import { growthOf } from "../memory/limits.ts";
import { Producers } from "../offsets/producers.ts";
import type { Marker, Producer, StateMachine } from "../partitions/state-machine.ts";
import type { GroupContext } from "./context.ts";
import { Group } from "./group.ts";
import { type Join, joinGroup } from "./join.ts";
import { failedJoin, type JoinResult, type Reply } from "./member.ts";
import type { GroupEntry, OffsetEntry } from "./records.ts";
import { groupBytes } from "./sizes.ts";

/** The groups of one partition of __consumer_offsets, with their offsets. */
export class GroupShard implements StateMachine<GroupEntry> {
  readonly context: GroupContext;
  readonly producers = new Producers();
  readonly #groups = new Map<string, Group>();
  readonly #account: MemoryAccount;

  constructor(context: GroupContext) {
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
    for (const groupId of this.producers.ended(marker, this.context.clock.monotonicMs())) {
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

  /** Makes the group if this is its first member, and keeps it only if that member gets in. */
  join(groupId: string, join: Join, reply: Reply<JoinResult>): void {
    const isNew = !this.#groups.has(groupId);
    if (isNew && join.memberId !== "") {
      reply(failedJoin(ErrorCode.UNKNOWN_MEMBER_ID, join.memberId));
      return;
    }
    const typeBytes = textBytes(join.protocolType) - textBytes(this.#groups.get(groupId)?.protocolType ?? "");
    const addedBytes = typeBytes + (isNew ? groupBytes(groupId) : 0);
    if (!this.context.memory.admits("offsets", addedBytes, growthOf(addedBytes, isNew))) {
      reply(failedJoin(ErrorCode.GROUP_MAX_SIZE_REACHED, ""));
      return;
    }
    const group = this.#ensure(groupId);
    joinGroup(group, join, reply);
    if (isNew && group.members.size + group.pending.size === 0) this.#remove(groupId);
  }

  writeMarker(marker: Marker): ErrorCode {
    const errorCode = this.producers.checkMarker(marker);
    if (errorCode === ErrorCode.NONE) this.context.journal.appendMarker(marker);
    return errorCode;
  }

  #ensure(groupId: string): Group {
    const group = this.#groups.get(groupId) ?? new Group(groupId, this.context, this.#account);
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
      this.producers.wrote(producer, entry.groupId, this.context.clock.monotonicMs());
    }
  }
}
