import { ErrorCode } from "@millrace/protocol";
import type { Random, Timer } from "@millrace/runtime";
import {
  Group,
  type GroupContext,
  isAnonymous,
  type MemberGeneration,
  type OffsetCommitter,
} from "../base/group.ts";
import { failedSync, type JoinResult, Member, NO_BYTES } from "./member.ts";
import { MemberTable } from "./member-table.ts";
import { PendingMembers } from "./pending-members.ts";
import type { ClassicGroupEntry, StoredGroup } from "./records.ts";
import { storedMembersBytes } from "./sizes.ts";
import { CONSUMER_PROTOCOL, topicsOf } from "./subscriptions.ts";

export const GROUP_STATES = ["Empty", "PreparingRebalance", "CompletingRebalance", "Stable"] as const;
export type GroupState = (typeof GROUP_STATES)[number];

export interface ClassicGroupContext extends GroupContext<ClassicGroupEntry> {
  readonly random: Random;
  onRebalance(groupId: string, reason: string): void;
}

/**
 * One group under the classic protocol, and the changes of state that time and departures bring.
 *
 *   Empty -> PreparingRebalance (members join) -> CompletingRebalance (the leader assigns) -> Stable
 */
export class ClassicGroup extends Group<ClassicGroupContext> {
  readonly type = "classic";
  readonly members = new MemberTable(this.account);
  readonly pending = new PendingMembers(this.context.clock, () => this.completeJoinIfReady(), this.account);

  state: GroupState = "Empty";
  stateTimestampMs = -1;
  generationId = 0;
  protocolName: string | null = null;
  leader: Member | undefined;
  /** When the latest rebalance began, and why. */
  rebalance = { startedMs: -1, reason: "" };

  #stored: StoredGroup | undefined;
  /** Ends the wait for joins, and after it the wait for syncs. */
  #phaseTimer: Timer | undefined;
  /** A group that was empty waits a while for more members, even though all that it knows have joined. */
  #isInInitialDelay = false;

  get isEmpty(): boolean {
    return this.state === "Empty";
  }

  get isIdle(): boolean {
    return this.isEmpty && this.pending.size === 0;
  }

  get retentionStartMs(): number | undefined {
    if (this.state === "Stable") return -1;
    return this.isEmpty ? this.stateTimestampMs : undefined;
  }

  /** What the log holds, which is what a failover goes back to. */
  get stored(): StoredGroup | undefined {
    return this.#stored;
  }

  set stored(stored: StoredGroup) {
    this.account.charge("members", storedMembersBytes(stored) - storedMembersBytes(this.#stored));
    this.#stored = stored;
  }

  /** Restores the stored generation after a load. Each member gets a whole session timeout. */
  resume(): void {
    const { stored } = this;
    if (stored === undefined) return;
    this.state = stored.members.length === 0 ? "Empty" : "Stable";
    this.stateTimestampMs = stored.stateTimestampMs;
    this.generationId = stored.generationId;
    this.protocolType = stored.protocolType;
    this.protocolName = stored.protocolName;
    for (const member of stored.members) this.members.add(Member.restore(member, stored.protocolName ?? ""));
    for (const member of this.members.all()) this.renewSession(member);
    this.leader = this.members.get(stored.leaderId ?? "");
    if (this.members.size > this.context.settings["group.max.size"]) {
      this.requestRebalance("the group is larger than group.max.size");
    } else if (this.members.size > 0 && this.leader === undefined) {
      this.requestRebalance("the group was a consumer group, and only classic members remain");
    }
  }

  stop(): void {
    this.#phaseTimer?.cancel();
    this.pending.clear();
    for (const member of this.members.all()) member.sessionTimer?.cancel();
  }

  snapshot(): StoredGroup {
    const { protocolType, generationId, protocolName, stateTimestampMs } = this;
    const members = this.members.all().map((member) => member.store(protocolName));
    const leaderId = this.leader?.memberId ?? null;
    return { protocolType, generationId, protocolName, leaderId, stateTimestampMs, members };
  }

  tryStore(value: StoredGroup): boolean {
    return this.context.writer.tryAppend([{ kind: "group", groupId: this.groupId, value }]);
  }

  appendTombstones(): void {
    this.context.writer.append([{ kind: "group", groupId: this.groupId, value: null }]);
  }

  subscribedTopics(): ReadonlySet<string> | undefined {
    return topicsOf(this.members, this.protocolType);
  }

  validateOffsetCommit(sender: OffsetCommitter): ErrorCode {
    const isTransactional = sender.producer !== undefined;
    if (isAnonymous(sender)) return isTransactional ? ErrorCode.NONE : ErrorCode.UNKNOWN_MEMBER_ID;

    const member = this.currentMember(sender);
    if (typeof member === "number") return member;
    if (isTransactional) return ErrorCode.NONE;
    if (this.state === "CompletingRebalance") return ErrorCode.REBALANCE_IN_PROGRESS;
    this.renewSession(member);
    return ErrorCode.NONE;
  }

  validateOffsetDelete(): ErrorCode {
    return this.isEmpty || this.protocolType === CONSUMER_PROTOCOL
      ? ErrorCode.NONE
      : ErrorCode.NON_EMPTY_GROUP;
  }

  /** The member that sent a request, if it belongs to this generation. */
  currentMember(sender: MemberGeneration): Member | ErrorCode {
    const member = this.members.identify(sender);
    if (typeof member === "number") return member;
    return sender.generationId === this.generationId ? member : ErrorCode.ILLEGAL_GENERATION;
  }

  renewSession(member: Member): void {
    const { clock } = this.context;
    member.lastHeardMs = clock.nowMs();
    member.sessionTimer?.cancel();
    member.sessionTimer = clock.after(member.profile.sessionTimeoutMs, () => {
      // Its session starts afresh when its call is answered.
      if (member.awaitingJoin !== undefined || member.awaitingSync !== undefined) return;
      this.evict([member], `the session of ${member.memberId} expired`);
    });
  }

  evict(members: readonly Member[], reason: string): void {
    for (const member of members) this.#remove(member);
    this.requestRebalance(reason);
  }

  /** Starts a rebalance, or moves on the one that is under way. */
  requestRebalance(reason: string): void {
    if (this.state !== "PreparingRebalance") this.#prepareRebalance(reason);
    this.completeJoinIfReady();
  }

  completeJoinIfReady(): void {
    if (this.state !== "PreparingRebalance" || this.#isInInitialDelay || this.pending.size > 0) return;
    if (this.members.all().every((member) => member.awaitingJoin !== undefined)) this.#completeJoin();
  }

  /** A member's JoinGroup response for the current generation. */
  joinResult(member: Member): JoinResult {
    const { generationId, protocolType, protocolName } = this;
    const visible = member === this.leader ? this.members.all() : [];
    return {
      errorCode: ErrorCode.NONE,
      memberId: member.memberId,
      generationId,
      protocolType,
      protocolName,
      leader: this.leader?.memberId ?? "",
      skipAssignment: false,
      members: visible.map((each) => ({
        memberId: each.memberId,
        groupInstanceId: each.groupInstanceId,
        metadata: each.metadataFor(protocolName),
      })),
    };
  }

  transitionTo(state: GroupState): void {
    this.state = state;
    this.stateTimestampMs = this.context.clock.nowMs();
  }

  #remove(member: Member): void {
    member.sessionTimer?.cancel();
    member.failWaitingCalls(ErrorCode.UNKNOWN_MEMBER_ID);
    this.members.delete(member);
    if (this.leader === member) this.leader = undefined;
  }

  #endPhaseAfter(delayMs: number, action: () => void): void {
    this.#phaseTimer?.cancel();
    this.#phaseTimer = this.context.clock.after(delayMs, action);
  }

  #prepareRebalance(reason: string): void {
    for (const member of this.members.all()) {
      if (this.state === "CompletingRebalance") this.members.update(member, { assignment: NO_BYTES });
      if (member.awaitingSync !== undefined) this.renewSession(member);
      member.answerSync(failedSync(ErrorCode.REBALANCE_IN_PROGRESS));
      member.isSyncPending = false;
    }
    const timeoutMs = this.members.rebalanceTimeoutMs();
    this.#isInInitialDelay =
      this.state === "Empty" && this.context.settings["group.initial.rebalance.delay.ms"] > 0;
    this.transitionTo("PreparingRebalance");
    this.rebalance = { startedMs: this.stateTimestampMs, reason };
    this.context.onRebalance(this.groupId, reason);
    if (this.#isInInitialDelay) this.#delayInitialJoin(timeoutMs);
    else this.#endPhaseAfter(timeoutMs, () => this.#completeJoin());
  }

  /** Waits one more delay for as long as each delay brings a new member, up to the rebalance timeout. */
  #delayInitialJoin(remainingMs: number): void {
    const known = new Set(this.members.all());
    const delayMs = Math.min(this.context.settings["group.initial.rebalance.delay.ms"], remainingMs);
    this.#endPhaseAfter(delayMs, () => {
      const hasGrown = this.members.all().some((member) => !known.has(member));
      if (hasGrown && remainingMs > delayMs) this.#delayInitialJoin(remainingMs - delayMs);
      else this.#completeJoin();
    });
  }

  #completeJoin(): void {
    this.#isInInitialDelay = false;
    // A static member that is late stays in the group until its session ends.
    for (const member of this.members.all()) {
      if (member.awaitingJoin === undefined && member.groupInstanceId === null) this.#remove(member);
    }
    if (this.leader?.awaitingJoin === undefined) {
      this.leader = this.members.all().find((member) => member.awaitingJoin !== undefined);
    }
    if (this.members.size === 0) this.#becomeEmpty();
    else if (this.leader !== undefined) this.#beginGeneration();
    // Otherwise only late static members remain. The next join or expiry moves the group on.
    else this.#endPhaseAfter(Math.max(this.members.rebalanceTimeoutMs(), 1000), () => this.#completeJoin());
  }

  #becomeEmpty(): void {
    this.#phaseTimer?.cancel();
    this.generationId++;
    this.protocolName = null;
    this.transitionTo("Empty");
    this.context.writer.append([{ kind: "group", groupId: this.groupId, value: this.snapshot() }]);
  }

  #beginGeneration(): void {
    this.generationId++;
    this.protocolName = this.members.selectProtocol();
    this.transitionTo("CompletingRebalance");
    for (const member of this.members.all()) {
      member.isSyncPending = true;
      if (member.awaitingJoin !== undefined) this.renewSession(member);
      member.answerJoin(this.joinResult(member));
    }
    this.#endPhaseAfter(this.members.rebalanceTimeoutMs(), () => {
      const late = this.members.all().filter((member) => member.isSyncPending);
      if (late[0] !== undefined) this.evict(late, `${late[0].memberId} joined and never synced`);
    });
  }
}
