import {
  ErrorCode,
  Heartbeat,
  JoinGroup,
  type JoinGroupResponse,
  LeaveGroup,
  SyncGroup,
} from "@millrace/protocol";
import { sleep } from "@millrace/runtime";
import { fromKafka, isPassing } from "../failure.ts";
import type { TopicPartition } from "../messages.ts";
import { groupSubject, NO_SEAT, type Seat } from "../offsets.ts";
import { keyOf } from "../partitions.ts";
import type { Session } from "../session.ts";
import { Bell, onAbort } from "../waiting.ts";
import { assign, COOPERATIVE_STICKY } from "./assignors.ts";
import {
  CONSUMER_PROTOCOL,
  decodeAssignment,
  decodeSubscription,
  encodeAssignment,
  encodeSubscription,
} from "./consumer-protocol.ts";
import { Interest, type Wanted } from "./interest.ts";

/** A rebalance lasts as long as its slowest member is allowed, and the coordinator keeps that limit. */
const REBALANCE_WAIT_MS = 60 * 60_000;
const LEAVE_TIMEOUT_MS = 5000;

export interface MemberOptions {
  readonly group: string;
  readonly wanted: Wanted;
  /** In order of preference. */
  readonly assignors: readonly string[];
  readonly sessionTimeoutMs: number;
  readonly rebalanceTimeoutMs: number;
}

/** The member waits for each, and goes on sending heartbeats meanwhile. */
export interface MemberHooks {
  assigned(partitions: readonly TopicPartition[], seat: Seat): Promise<void>;
  revoked(partitions: readonly TopicPartition[], isLost: boolean): Promise<void>;
}

function without(all: readonly TopicPartition[], some: readonly TopicPartition[]): TopicPartition[] {
  const keys = new Set(some.map(keyOf));
  return all.filter((partition) => !keys.has(keyOf(partition)));
}

/** One member of a consumer group, in Kafka's classic protocol. */
export class Member {
  readonly #session: Session;
  readonly #options: MemberOptions;
  readonly #hooks: MemberHooks;
  readonly #interest: Interest;
  readonly #changed = new Bell();
  /** Replaced, never changed, so that an answer can be matched with the seat that asked. */
  #seat: Seat = NO_SEAT;
  #owned: readonly TopicPartition[] = [];
  #ownedGeneration = -1;
  #isJoining = false;
  #mustJoin = true;
  #isLost = false;
  /** A pattern is tried on every topic's name, so it does not run until the caller is known to have the right. */
  #mustCheckRight: boolean;

  constructor(session: Session, options: MemberOptions, hooks: MemberHooks) {
    this.#session = session;
    this.#options = options;
    this.#hooks = hooks;
    this.#interest = new Interest(session, options.wanted);
    this.#mustCheckRight = "pattern" in options.wanted;
  }

  /** Takes part until the session ends or the group refuses it, and rejects with the cause. */
  async run(): Promise<void> {
    const { core, signal } = this.#session;
    const stopWatching = core.link.onDelta((delta) => {
      if (!this.#mustCheckRight && this.#interest.isChangedBy(delta)) this.#joinAgain();
    });
    onAbort(signal, () => {
      stopWatching();
      this.#changed.ring();
    });
    await Promise.all([this.#rebalances(), this.#heartbeats()]);
  }

  /** A commit between a join and its sync would be refused, so this waits for a generation that stands. */
  async seat(): Promise<Seat> {
    while (this.#isJoining && !this.#session.signal.aborted) await this.#changed.wait();
    return this.#seat;
  }

  async leave(session: Session): Promise<void> {
    const { memberId } = this.#seat;
    if (memberId === "") return;
    const members = [{ memberId, groupInstanceId: null, reason: "its client has gone" }];
    await session.ask(LeaveGroup, { groupId: this.#options.group, members }, { timeoutMs: LEAVE_TIMEOUT_MS });
  }

  #joinAgain(): void {
    this.#mustJoin = true;
    this.#changed.ring();
  }

  async #rebalances(): Promise<void> {
    const isCooperative = this.#options.assignors.every((name) => name === COOPERATIVE_STICKY);
    for (let failures = 0; ; ) {
      while (!this.#mustJoin && !this.#session.signal.aborted) await this.#changed.wait();
      this.#session.signal.throwIfAborted();
      if (this.#isLost || !isCooperative) await this.#giveUp(this.#owned);
      this.#isLost = false;
      const given = await this.#tryToJoin();
      if (given === undefined) {
        this.#mustJoin = true;
        await this.#session.pause(failures++);
        continue;
      }
      failures = 0;
      const [added, taken] = [without(given, this.#owned), without(this.#owned, given)];
      this.#ownedGeneration = this.#seat.generation;
      await this.#giveUp(taken);
      this.#mustJoin ||= taken.length > 0;
      this.#owned = given;
      await this.#hooks.assigned(added, this.#seat);
    }
  }

  async #giveUp(partitions: readonly TopicPartition[]): Promise<void> {
    if (partitions.length === 0) return;
    await this.#hooks.revoked(partitions, this.#isLost);
    this.#owned = without(this.#owned, partitions);
  }

  async #tryToJoin(): Promise<TopicPartition[] | undefined> {
    this.#mustJoin = false;
    this.#isJoining = true;
    try {
      if (this.#mustCheckRight) await this.#checkRight();
      const joined = await this.#join();
      return joined && (await this.#sync(joined));
    } catch (error) {
      if (isPassing(error)) return undefined;
      throw error;
    } finally {
      this.#isJoining = false;
      this.#changed.ring();
    }
  }

  /** A heartbeat from no member takes the same right as a join, and changes nothing. */
  async #checkRight(): Promise<void> {
    const { group } = this.#options;
    const { errorCode } = await this.#session.ask(Heartbeat, {
      groupId: group,
      memberId: "",
      generationId: -1,
    });
    if (errorCode !== ErrorCode.NONE && errorCode !== ErrorCode.UNKNOWN_MEMBER_ID)
      throw fromKafka({ errorCode }, groupSubject(group), "group");
    this.#mustCheckRight = false;
  }

  async #join(): Promise<JoinGroupResponse | undefined> {
    const { group, assignors, sessionTimeoutMs, rebalanceTimeoutMs } = this.#options;
    const metadata = encodeSubscription({
      topics: await this.#interest.topics(),
      owned: this.#owned,
      generation: this.#ownedGeneration,
    });
    const protocols = assignors.map((name) => ({ name, metadata }));
    for (;;) {
      const request = {
        groupId: group,
        memberId: this.#seat.memberId,
        sessionTimeoutMs,
        rebalanceTimeoutMs,
        protocolType: CONSUMER_PROTOCOL,
        protocols,
      };
      const response = await this.#session.ask(JoinGroup, request, { timeoutMs: REBALANCE_WAIT_MS });
      const isFirstStep = response.errorCode === ErrorCode.MEMBER_ID_REQUIRED;
      if (!isFirstStep && !this.#accept(response.errorCode)) return undefined;
      this.#seat = { memberId: response.memberId, generation: isFirstStep ? -1 : response.generationId };
      if (!isFirstStep) return response;
    }
  }

  async #sync({
    leader,
    memberId,
    generationId,
    protocolName,
    members,
  }: JoinGroupResponse): Promise<TopicPartition[] | undefined> {
    let assignments: { memberId: string; assignment: Buffer }[] = [];
    if (leader === memberId) {
      const subscriptions = new Map(
        members.map((member) => [member.memberId, decodeSubscription(member.metadata)]),
      );
      const counts = await this.#interest.partitionCounts([
        ...new Set([...subscriptions.values()].flatMap(({ topics }) => topics)),
      ]);
      assignments = [...assign(protocolName ?? "", subscriptions, counts)].map(([id, share]) => ({
        memberId: id,
        assignment: encodeAssignment(share),
      }));
    }
    const request = {
      groupId: this.#options.group,
      generationId,
      memberId,
      protocolType: CONSUMER_PROTOCOL,
      protocolName,
      assignments,
    };
    const response = await this.#session.ask(SyncGroup, request, { timeoutMs: REBALANCE_WAIT_MS });
    return this.#accept(response.errorCode) ? decodeAssignment(response.assignment) : undefined;
  }

  async #heartbeats(): Promise<void> {
    const { clock, signal, core } = this.#session;
    const { group, sessionTimeoutMs } = this.#options;
    for (;;) {
      await sleep(
        clock,
        Math.min(core.settings["gateway.heartbeat.interval.ms"], sessionTimeoutMs / 3),
        signal,
      );
      signal.throwIfAborted();
      const seat = this.#seat;
      if (this.#isJoining || seat.generation < 0) continue;
      try {
        const { errorCode } = await this.#session.ask(Heartbeat, {
          groupId: group,
          memberId: seat.memberId,
          generationId: seat.generation,
        });
        if (seat === this.#seat && !this.#isJoining) this.#accept(errorCode);
      } catch (error) {
        if (!isPassing(error)) throw error;
      }
    }
  }

  /** Acts on the coordinator's verdict, and returns whether all is well. */
  #accept(errorCode: number): boolean {
    if (errorCode === ErrorCode.NONE) return true;
    if (errorCode === ErrorCode.UNKNOWN_MEMBER_ID || errorCode === ErrorCode.ILLEGAL_GENERATION) {
      this.#seat =
        errorCode === ErrorCode.UNKNOWN_MEMBER_ID
          ? NO_SEAT
          : { memberId: this.#seat.memberId, generation: -1 };
      this.#isLost = true;
    } else if (errorCode !== ErrorCode.REBALANCE_IN_PROGRESS) {
      throw fromKafka({ errorCode }, groupSubject(this.#options.group), "group");
    }
    this.#joinAgain();
    return false;
  }
}
