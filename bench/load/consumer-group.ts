import { randomUUID } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import {
  ConsumerGroupDescribe,
  ConsumerGroupHeartbeat,
  type ConsumerGroupHeartbeatRequest,
  ErrorCode,
  errorName,
  FindCoordinator,
} from "@millrace/protocol";
import { only, WireClient } from "@millrace/tests";
import { sum } from "../method/statistics.ts";
import type { System } from "../systems/system.ts";

// Members of a consumer group (KIP-848) on a lone broker. They heartbeat as a stock client does, and read nothing.

const REBALANCE_TIMEOUT_MS = 300_000;
const RETRY_MS = 50;
const NOT_READY: readonly number[] = [
  ErrorCode.COORDINATOR_LOAD_IN_PROGRESS,
  ErrorCode.COORDINATOR_NOT_AVAILABLE,
  ErrorCode.NOT_COORDINATOR,
];

type Fields = Partial<ConsumerGroupHeartbeatRequest>;

export class WireMember {
  epoch = 0;
  /** As the last reply asked. */
  intervalMs = 0;
  partitionCount = 0;
  readonly #client: WireClient;
  readonly #ids: Fields;

  constructor(client: WireClient, groupId: string) {
    this.#client = client;
    this.#ids = { groupId, memberId: randomUUID() };
  }

  join(subscribedTopicNames: string[]): Promise<void> {
    return this.heartbeat({
      rebalanceTimeoutMs: REBALANCE_TIMEOUT_MS,
      subscribedTopicNames,
      topicPartitions: [],
    });
  }

  /** Acknowledges a new assignment at once. */
  async heartbeat(fields: Fields = {}): Promise<void> {
    const request = { ...this.#ids, memberEpoch: this.epoch, ...fields };
    const reply = await this.#client.call(ConsumerGroupHeartbeat, 1, request);
    if (NOT_READY.includes(reply.errorCode)) return setTimeout(RETRY_MS).then(() => this.heartbeat(fields));
    if (reply.errorCode !== 0)
      throw new Error(`A heartbeat got ${errorName(reply.errorCode)}: ${reply.errorMessage}`);
    this.epoch = reply.memberEpoch;
    this.intervalMs = reply.heartbeatIntervalMs;
    if (reply.assignment === null) return;
    const { topicPartitions } = reply.assignment;
    this.partitionCount = sum(topicPartitions.map(({ partitions }) => partitions.length));
    await this.heartbeat({ topicPartitions });
  }
}

export class WireGroup {
  readonly groupId: string;
  readonly members: readonly WireMember[];
  readonly #clients: readonly WireClient[];

  private constructor(groupId: string, clients: readonly WireClient[], size: number) {
    this.groupId = groupId;
    this.#clients = clients;
    this.members = Array.from({ length: size }, (_, index) => new WireMember(this.#clientOf(index), groupId));
  }

  static async form(
    system: System,
    groupId: string,
    topics: string[],
    { size, connections = size }: { size: number; connections?: number },
  ): Promise<WireGroup> {
    const clients: WireClient[] = [];
    while (clients.length < connections) clients.push(await WireClient.connect(system.bootstrap));
    const group = new WireGroup(groupId, clients, size);
    // This makes Kafka create its offsets topic.
    await group.#clientOf(0).call(FindCoordinator, 3, { key: groupId });
    await Promise.all(group.members.map((member) => member.join(topics)));
    return group;
  }

  /** Heartbeats without waiting for the interval, until the members hold these many partitions and nothing moves. */
  async settle(partitions: number): Promise<void> {
    for (;;) {
      await Promise.all(this.members.map((member) => member.heartbeat()));
      const held = sum(this.members.map(({ partitionCount }) => partitionCount));
      if (held === partitions && (await this.#describe()).groupState === "Stable") return;
      await setTimeout(RETRY_MS);
    }
  }

  /** Each member heartbeats when it is told to, starting at a random point of its interval, until the work ends. */
  async whileHeartbeating<Result>(work: () => Promise<Result>): Promise<Result> {
    const done = new AbortController();
    const sleep = (ms: number): Promise<boolean> =>
      setTimeout(ms, true, { signal: AbortSignal.any([done.signal]) }).catch(() => false);
    const loops = this.members.map(async (member) => {
      for (let waitMs = Math.random() * member.intervalMs; await sleep(waitMs); waitMs = member.intervalMs)
        await member.heartbeat();
    });
    const [result] = await Promise.all([work().finally(() => done.abort()), ...loops]);
    return result;
  }

  /** How many partitions each member is to have. */
  async targetCounts(): Promise<number[]> {
    const { members } = await this.#describe();
    return members.map(({ targetAssignment }) =>
      sum(targetAssignment.topicPartitions.map(({ partitions }) => partitions.length)),
    );
  }

  async close(): Promise<void> {
    await Promise.all(this.#clients.map((client) => client.close()));
  }

  async #describe() {
    return only(
      (await this.#clientOf(0).call(ConsumerGroupDescribe, 1, { groupIds: [this.groupId] })).groups,
    );
  }

  #clientOf(index: number): WireClient {
    return this.#clients[index % this.#clients.length] as WireClient;
  }
}
