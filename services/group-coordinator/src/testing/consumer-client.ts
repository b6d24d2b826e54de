import type { TopicId } from "@millrace/metadata";
import {
  ConsumerGroupDescribe,
  type ConsumerGroupDescribeResponse,
  ConsumerGroupHeartbeat,
  type ConsumerGroupHeartbeatRequest,
  type ConsumerGroupHeartbeatResponse,
  ErrorCode,
  errorName,
  type Input,
} from "@millrace/protocol";
import { commit, GROUP, REBALANCE_MS } from "./group-client.ts";
import type { Rig, SendOptions } from "./rig.ts";

type Changes = Input<ConsumerGroupHeartbeatRequest>;

/** A member of the consumer group "billing". It takes each assignment at once, and says so in its next heartbeat. */
export class ConsumerClient {
  readonly memberId: string;
  memberEpoch = 0;
  owned: { topicId: TopicId; partitions: number[] }[] = [];
  readonly #rig: Rig;
  readonly #own: Changes;

  constructor(rig: Rig, memberId: string, own: Changes = {}) {
    this.#rig = rig;
    this.memberId = memberId;
    this.#own = own;
  }

  /** What it owns, as "orders-0" and the like. */
  get partitions(): string[] {
    return this.owned
      .flatMap(({ topicId, partitions }) =>
        partitions.map((p) => `${this.#rig.image.topicById(topicId)?.name}-${p}`),
      )
      .sort();
  }

  /** Joins if it has no epoch. Leaves the clock alone. */
  async send(changes: Changes = {}, options: SendOptions = {}): Promise<ConsumerGroupHeartbeatResponse> {
    const { memberId, memberEpoch, owned: topicPartitions } = this;
    const { groupId = GROUP, instanceId } = this.#own;
    const joining = { rebalanceTimeoutMs: REBALANCE_MS, subscribedTopicNames: ["orders"], ...this.#own };
    const usual = {
      groupId,
      memberId,
      memberEpoch,
      instanceId,
      topicPartitions,
      ...(memberEpoch === 0 && joining),
    };
    const response = await this.#rig.send(ConsumerGroupHeartbeat, { ...usual, ...changes }, options);
    if (response.errorCode !== ErrorCode.NONE) return response;
    this.memberEpoch = Math.max(response.memberEpoch, 0);
    this.owned = this.memberEpoch === 0 ? [] : (response.assignment?.topicPartitions ?? this.owned);
    return response;
  }

  heartbeat(changes: Changes = {}, options: SendOptions = {}): Promise<ConsumerGroupHeartbeatResponse> {
    return this.#rig.clock.run(this.send(changes, options));
  }

  /** The name of a heartbeat's error. */
  async outcome(changes: Changes = {}): Promise<string> {
    return errorName((await this.heartbeat(changes)).errorCode);
  }

  commit(partitionIndex: number, epoch = this.memberEpoch, options: SendOptions = {}): Promise<string> {
    const topics = [{ name: "orders", partitions: [{ partitionIndex, committedOffset: 7 }] }];
    const changes = { memberId: this.memberId, generationIdOrMemberEpoch: epoch, topics };
    return this.#rig.clock.run(commit(this.#rig, 7, changes, options));
  }
}

/** Enough rounds of heartbeats to join, revoke, acknowledge and take over. */
export async function settle(...clients: ConsumerClient[]): Promise<void> {
  for (let round = 0; round < 4; round++) for (const client of clients) await client.heartbeat();
}

export async function describeConsumerGroup(
  rig: Rig,
  groupId = GROUP,
): Promise<ConsumerGroupDescribeResponse["groups"][number] | undefined> {
  return (await rig.call(ConsumerGroupDescribe, { groupIds: [groupId] })).groups[0];
}
