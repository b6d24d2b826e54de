import { ConsumerGroupHeartbeat, ErrorCode, randomUuid } from "@millrace/protocol";
import { type Client, nameOf, type TopicPartition } from "../world/client.ts";
import { type GroupContext, MemberSession, REBALANCE_TIMEOUT_MS } from "./member-session.ts";
import { retryUntilDefinite } from "./retry.ts";

/** A member that waits is asked to come back sooner, which would make a run cost more and show nothing new. */
const SHORTEST_INTERVAL_MS = 300;

const HEARTBEAT_OUTCOMES: ReadonlySet<number> = new Set([
  ErrorCode.NONE,
  ErrorCode.UNKNOWN_MEMBER_ID,
  ErrorCode.FENCED_MEMBER_EPOCH,
  ErrorCode.GROUP_ID_NOT_FOUND,
]);

/** A member in the consumer protocol. Like a slow thread of an application, it commits what it has given up. */
export class ConsumerSession extends MemberSession {
  #revoked: { topicPartition: TopicPartition; epoch: number } | undefined;

  constructor(client: Client, group: GroupContext) {
    super(client, group);
    this.memberId = randomUuid(client.random);
  }

  async step(): Promise<boolean> {
    const { client, group } = this;
    const reply = await retryUntilDefinite(client, () =>
      client.send(ConsumerGroupHeartbeat, 1, {
        groupId: group.groupId,
        memberId: this.memberId,
        memberEpoch: this.epoch,
        rebalanceTimeoutMs: REBALANCE_TIMEOUT_MS,
        subscribedTopicNames: [...group.topicNames.values()],
        topicPartitions: this.#owned(),
      }),
    );
    client.expectOneOf(HEARTBEAT_OUTCOMES, reply.errorCode, "a heartbeat");
    if (reply.errorCode !== ErrorCode.NONE) {
      client.world.check(this.epoch > 0, () => `${client.name} could not join: ${reply.errorMessage}`);
      return false;
    }
    client.world.check(
      reply.memberEpoch >= this.epoch,
      () => `${client.name} went back to epoch ${reply.memberEpoch}`,
    );
    this.epoch = reply.memberEpoch;
    await this.#commitStale();

    const assigned = (reply.assignment?.topicPartitions ?? []).flatMap(({ topicId, partitions }) =>
      partitions.map((partition) => ({ topic: group.topicNames.get(topicId) ?? topicId, partition })),
    );
    const held = this.holds.map(({ topicPartition }) => nameOf(topicPartition));
    const taken = this.holds.filter((hold) => !assigned.map(nameOf).includes(nameOf(hold.topicPartition)));
    this.gain(assigned.filter((each) => !held.includes(nameOf(each))));
    await this.commitHolds();
    const [first] = taken;
    if (first === undefined)
      await client.world.sleep(Math.max(reply.heartbeatIntervalMs, SHORTEST_INTERVAL_MS));
    else this.#revoked = { topicPartition: first.topicPartition, epoch: this.epoch };
    this.release(taken);
    return true;
  }

  leave(): Promise<unknown> {
    const request = { groupId: this.group.groupId, memberId: this.memberId, memberEpoch: -1 };
    return this.client.send(ConsumerGroupHeartbeat, 1, request);
  }

  #owned(): { topicId: string; partitions: number[] }[] {
    const held = this.holds.map(({ topicPartition }) => topicPartition);
    return [...this.group.topicNames]
      .map(([topicId, name]) => ({
        topicId,
        partitions: held.filter(({ topic }) => topic === name).map(({ partition }) => partition),
      }))
      .filter(({ partitions }) => partitions.length > 0);
  }

  /** Once its epoch has moved on, the partition may have another owner, whose commits this one would undo. */
  async #commitStale(): Promise<void> {
    if (this.#revoked === undefined || this.#revoked.epoch === this.epoch) return;
    const { topicPartition, epoch } = this.#revoked;
    this.#revoked = undefined;
    const { world, name } = this.client;
    const isAccepted = await this.tryCommit(topicPartition, epoch);
    world.check(
      !isAccepted,
      () => `${name} committed ${nameOf(topicPartition)} at epoch ${epoch}, after giving it up`,
    );
  }
}
