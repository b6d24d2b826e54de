import {
  ErrorCode,
  Heartbeat,
  JoinGroup,
  type JoinGroupResponse,
  LeaveGroup,
  SyncGroup,
} from "@millrace/protocol";
import { ConditionVariable, onAbort, sleep } from "@millrace/runtime";
import type { KafkaClient } from "../kafka/client.ts";
import { groupSubject, type Membership, NO_MEMBERSHIP } from "../kafka/offsets.ts";
import { fromKafka, isTransient } from "../messages/errors.ts";
import { keyOf } from "../messages/topic-partitions.ts";
import type { TopicPartition } from "../messages/types.ts";
import { assign, COOPERATIVE_STICKY } from "./assignors.ts";
import {
  CONSUMER_PROTOCOL,
  decodeAssignment,
  decodeSubscription,
  encodeAssignment,
  encodeSubscription,
} from "./consumer-protocol.ts";
import { type GroupMember, LEAVE_TIMEOUT_MS, type RebalanceListener } from "./group-member.ts";
import { SubscribedTopics, type TopicSelector } from "./subscribed-topics.ts";

/** A rebalance lasts as long as its slowest member is allowed, and the coordinator keeps that limit. */
const REBALANCE_WAIT_MS = 60 * 60_000;

export interface ClassicMemberOptions {
  readonly group: string;
  readonly selector: TopicSelector;
  /** In order of preference. */
  readonly assignors: readonly string[];
  readonly heartbeatIntervalMs: number;
  readonly sessionTimeoutMs: number;
  readonly rebalanceTimeoutMs: number;
}

function without(all: readonly TopicPartition[], some: readonly TopicPartition[]): TopicPartition[] {
  const keys = new Set(some.map(keyOf));
  return all.filter((partition) => !keys.has(keyOf(partition)));
}

/** One member of a consumer group, in Kafka's classic protocol. */
export class ClassicMember implements GroupMember {
  readonly #client: KafkaClient;
  readonly #options: ClassicMemberOptions;
  readonly #listener: RebalanceListener;
  readonly #topics: SubscribedTopics;
  readonly #changed = new ConditionVariable();
  /** Replaced, never changed, so that an answer can be matched with the membership that it is for. */
  #membership: Membership = NO_MEMBERSHIP;
  #owned: readonly TopicPartition[] = [];
  #ownedGeneration = -1;
  #isJoining = false;
  #mustJoin = true;
  #isLost = false;
  /** A pattern is tried on every topic's name, so it does not run until the caller is known to have the right. */
  #mustCheckAcl: boolean;

  constructor(client: KafkaClient, options: ClassicMemberOptions, listener: RebalanceListener) {
    this.#client = client;
    this.#options = options;
    this.#listener = listener;
    this.#topics = new SubscribedTopics(client, options.selector);
    this.#mustCheckAcl = "pattern" in options.selector;
  }

  async run(): Promise<void> {
    const { link, signal } = this.#client;
    const stopWatching = link.onDelta((delta) => {
      if (!this.#mustCheckAcl && this.#topics.isChangedBy(delta)) this.#requestRejoin();
    });
    onAbort(signal, () => {
      stopWatching();
      this.#changed.notifyAll();
    });
    await Promise.all([this.#rebalanceLoop(), this.#heartbeatLoop()]);
  }

  /** A commit between a join and its sync would be refused, so this waits for a stable generation. */
  async membership(): Promise<Membership> {
    while (this.#isJoining && !this.#client.signal.aborted) await this.#changed.wait();
    return this.#membership;
  }

  async leave(client: KafkaClient): Promise<void> {
    const { memberId } = this.#membership;
    if (memberId === "") return;
    const members = [{ memberId, groupInstanceId: null, reason: "its client has gone" }];
    const request = { groupId: this.#options.group, members };
    await client.request(LeaveGroup, request, { timeoutMs: LEAVE_TIMEOUT_MS });
  }

  #requestRejoin(): void {
    this.#mustJoin = true;
    this.#changed.notifyAll();
  }

  async #rebalanceLoop(): Promise<void> {
    const isCooperative = this.#options.assignors.every((name) => name === COOPERATIVE_STICKY);
    for (let failures = 0; ; ) {
      while (!this.#mustJoin && !this.#client.signal.aborted) await this.#changed.wait();
      this.#client.signal.throwIfAborted();
      if (this.#isLost || !isCooperative) await this.#revoke(this.#owned);
      this.#isLost = false;
      const given = await this.#tryToJoin();
      if (given === undefined) {
        this.#mustJoin = true;
        await this.#client.backOff(failures++);
        continue;
      }
      failures = 0;
      const [added, taken] = [without(given, this.#owned), without(this.#owned, given)];
      this.#ownedGeneration = this.#membership.generation;
      await this.#revoke(taken);
      this.#mustJoin ||= taken.length > 0;
      this.#owned = given;
      await this.#listener.assigned(added, this.#membership);
    }
  }

  async #revoke(partitions: readonly TopicPartition[]): Promise<void> {
    if (partitions.length === 0) return;
    await this.#listener.revoked(partitions, this.#isLost);
    this.#owned = without(this.#owned, partitions);
  }

  async #tryToJoin(): Promise<TopicPartition[] | undefined> {
    this.#mustJoin = false;
    this.#isJoining = true;
    try {
      if (this.#mustCheckAcl) await this.#checkAcl();
      const joined = await this.#join();
      return joined && (await this.#sync(joined));
    } catch (error) {
      if (isTransient(error)) return undefined;
      throw error;
    } finally {
      this.#isJoining = false;
      this.#changed.notifyAll();
    }
  }

  /** A heartbeat from no member takes the same right as a join, and changes nothing. */
  async #checkAcl(): Promise<void> {
    const { group } = this.#options;
    const errorCode = await this.#heartbeat(NO_MEMBERSHIP);
    if (errorCode !== ErrorCode.NONE && errorCode !== ErrorCode.UNKNOWN_MEMBER_ID)
      throw fromKafka({ errorCode }, groupSubject(group), "group");
    this.#mustCheckAcl = false;
  }

  async #join(): Promise<JoinGroupResponse | undefined> {
    const { group, assignors, sessionTimeoutMs, rebalanceTimeoutMs } = this.#options;
    const metadata = encodeSubscription({
      topics: await this.#topics.resolve(),
      owned: this.#owned,
      generation: this.#ownedGeneration,
    });
    const protocols = assignors.map((name) => ({ name, metadata }));
    for (;;) {
      const request = {
        groupId: group,
        memberId: this.#membership.memberId,
        sessionTimeoutMs,
        rebalanceTimeoutMs,
        protocolType: CONSUMER_PROTOCOL,
        protocols,
      };
      const response = await this.#client.request(JoinGroup, request, { timeoutMs: REBALANCE_WAIT_MS });
      const isFirstStep = response.errorCode === ErrorCode.MEMBER_ID_REQUIRED;
      if (!isFirstStep && !this.#handleErrorCode(response.errorCode)) return undefined;
      this.#membership = {
        memberId: response.memberId,
        generation: isFirstStep ? -1 : response.generationId,
      };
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
      const counts = await this.#topics.partitionCounts([
        ...new Set([...subscriptions.values()].flatMap(({ topics }) => topics)),
      ]);
      assignments = [...assign(protocolName ?? "", subscriptions, counts)].map(([id, partitions]) => ({
        memberId: id,
        assignment: encodeAssignment(partitions),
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
    const response = await this.#client.request(SyncGroup, request, { timeoutMs: REBALANCE_WAIT_MS });
    return this.#handleErrorCode(response.errorCode) ? decodeAssignment(response.assignment) : undefined;
  }

  async #heartbeat({ memberId, generation }: Membership): Promise<number> {
    const request = { groupId: this.#options.group, memberId, generationId: generation };
    return (await this.#client.request(Heartbeat, request)).errorCode;
  }

  async #heartbeatLoop(): Promise<void> {
    const { clock, signal } = this.#client;
    const { heartbeatIntervalMs, sessionTimeoutMs } = this.#options;
    for (;;) {
      await sleep(clock, Math.min(heartbeatIntervalMs, sessionTimeoutMs / 3), signal);
      signal.throwIfAborted();
      const membership = this.#membership;
      if (this.#isJoining || membership.generation < 0) continue;
      try {
        const errorCode = await this.#heartbeat(membership);
        if (membership === this.#membership && !this.#isJoining) this.#handleErrorCode(errorCode);
      } catch (error) {
        if (!isTransient(error)) throw error;
      }
    }
  }

  /** Acts on the coordinator's error code, and returns whether there was no error. */
  #handleErrorCode(errorCode: number): boolean {
    if (errorCode === ErrorCode.NONE) return true;
    if (errorCode === ErrorCode.UNKNOWN_MEMBER_ID || errorCode === ErrorCode.ILLEGAL_GENERATION) {
      this.#membership =
        errorCode === ErrorCode.UNKNOWN_MEMBER_ID
          ? NO_MEMBERSHIP
          : { memberId: this.#membership.memberId, generation: -1 };
      this.#isLost = true;
    } else if (errorCode !== ErrorCode.REBALANCE_IN_PROGRESS) {
      throw fromKafka({ errorCode }, groupSubject(this.#options.group), "group");
    }
    this.#requestRejoin();
    return false;
  }
}
