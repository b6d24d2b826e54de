import {
  type Api,
  CreateTopics,
  decodeResponse,
  ErrorCode,
  errorName,
  Fetch,
  type Input,
  ListOffsets,
  Metadata,
  type PartitionData,
  Produce,
} from "@millrace/protocol";
import {
  buildEnvelope,
  Channels,
  forward,
  RpcError,
  sendConditionalEnvelope,
  type WriteCondition,
} from "@millrace/rpc";
import type { TestRandom } from "../../harness/test-random.ts";
import type { Cluster } from "./cluster.ts";
import { RPC_PORT } from "./machine.ts";
import { Violation, type World } from "./world.ts";

const TIMEOUT_MS = 3000;

export interface TopicPartition {
  readonly topic: string;
  readonly partition: number;
}

export interface KnownLeader {
  readonly leaderId: number;
  readonly leaderEpoch: number;
}

interface ProduceOptions {
  readonly acks?: number;
  readonly transactionalId?: string | null;
  readonly version?: number;
}

export const nameOf = ({ topic, partition }: TopicPartition): string => `${topic}-${partition}`;

/** A Kafka client on the simulated network. Like a real one, it keeps a leader until a request to it fails. */
export class Client {
  readonly name: string;
  readonly world: World;
  readonly random: TestRandom;
  readonly #cluster: Cluster;
  readonly #channels: Channels;
  readonly #leaders = new Map<string, KnownLeader & { isStale: boolean }>();
  readonly #rackId: string;
  readonly #readReplicas = new Map<string, number>();

  /** With a rack, it fetches from the replica that the leader names, until that fails. */
  constructor(cluster: Cluster, name: string, rackId = "") {
    this.#rackId = rackId;
    this.name = name;
    this.world = cluster.world;
    this.random = this.world.random.split();
    this.#cluster = cluster;
    this.#channels = new Channels(this.world.network.attach(this.world.host(name, this.world.clock), name));
  }

  /** Undefined when no reply came, so that the outcome is unknown. */
  async send<Request, Response>(
    api: Api<Request, Response>,
    version: number,
    request: NoInfer<Input<Request>>,
    brokerId = this.random.pick(this.#cluster.brokers).id,
    condition?: WriteCondition,
  ): Promise<Response | undefined> {
    const origin = { principal: "User:ANONYMOUS", clientAddress: this.name, clientId: this.name };
    const channel = this.#channels.to(`broker-${brokerId}:${RPC_PORT}`);
    const { clock } = this.world;
    const options = { api, version, request, origin, timeoutMs: TIMEOUT_MS };
    try {
      if (condition === undefined) return await forward(clock, channel, options);
      const envelope = { ...buildEnvelope(clock, options), condition };
      return decodeResponse(
        api,
        version,
        (await sendConditionalEnvelope(clock, channel, envelope, options)).body,
      );
    } catch (error) {
      if (error instanceof RpcError && error.failure !== "invalid") return undefined;
      throw error;
    }
  }

  backOff(): Promise<void> {
    return this.world.sleep(this.random.scale(50, 1000));
  }

  async leader(topicPartition: TopicPartition): Promise<KnownLeader> {
    for (;;) {
      const known = this.#leaders.get(nameOf(topicPartition));
      if (known?.isStale === false) return known;
      const reply = await this.send(Metadata, 9, {
        topics: [{ name: topicPartition.topic }],
        allowAutoTopicCreation: false,
      });
      const found = reply?.topics[0]?.partitions.find(
        ({ partitionIndex }) => partitionIndex === topicPartition.partition,
      );
      if (found !== undefined && found.leaderId !== -1 && found.leaderEpoch >= (known?.leaderEpoch ?? -1)) {
        this.#leaders.set(nameOf(topicPartition), {
          leaderId: found.leaderId,
          leaderEpoch: found.leaderEpoch,
          isStale: false,
        });
      } else await this.backOff();
    }
  }

  async createTopic(
    name: string,
    replicas: readonly number[][],
    configs: Record<string, string> = {},
  ): Promise<void> {
    const assignments = replicas.map((brokerIds, partitionIndex) => ({ partitionIndex, brokerIds }));
    const entries = Object.entries(configs).map(([key, value]) => ({ name: key, value }));
    const topic = { name, numPartitions: -1, replicationFactor: -1, assignments, configs: entries };
    const reply = await this.send(CreateTopics, 5, { topics: [topic], timeoutMs: TIMEOUT_MS });
    const result = reply?.topics[0];
    if (result?.errorCode !== ErrorCode.NONE)
      throw new Violation(`creating ${name} gave ${JSON.stringify(result)}`);
  }

  /** One try. With no reply, the error is REQUEST_TIMED_OUT. */
  async produce(
    topicPartition: TopicPartition,
    records: Buffer,
    { acks = -1, transactionalId = null, version = 9 }: ProduceOptions = {},
  ): Promise<{ errorCode: number; baseOffset: number }> {
    const { leaderId } = await this.leader(topicPartition);
    const topicData = [
      { name: topicPartition.topic, partitionData: [{ index: topicPartition.partition, records }] },
    ];
    const reply = await this.send(
      Produce,
      version,
      { transactionalId, acks, timeoutMs: TIMEOUT_MS - 500, topicData },
      leaderId,
    );
    const result = reply?.responses[0]?.partitionResponses[0];
    this.#noteResult(topicPartition, result);
    return result ?? { errorCode: ErrorCode.REQUEST_TIMED_OUT, baseOffset: -1 };
  }

  /** One try of a write at an expected offset. With no reply, the error is REQUEST_TIMED_OUT. */
  async produceAt(
    topicPartition: TopicPartition,
    records: Buffer,
    { expectedOffset, isRetry = false }: { expectedOffset: number; isRetry?: boolean },
  ): Promise<{ errorCode: number; baseOffset: number }> {
    const { topic, partition } = topicPartition;
    const { leaderId } = await this.leader(topicPartition);
    const topicId = this.#cluster.image?.topics.get(topic)?.id ?? "";
    const topicData = [{ name: topic, partitionData: [{ index: partition, records }] }];
    const request = { transactionalId: null, acks: -1, timeoutMs: TIMEOUT_MS - 500, topicData };
    const reply = await this.send(Produce, 9, request, leaderId, { topicId, expectedOffset, isRetry });
    const result = reply?.responses[0]?.partitionResponses[0];
    if (result?.errorCode !== ErrorCode.OFFSET_OUT_OF_RANGE) this.#noteResult(topicPartition, result);
    return result ?? { errorCode: ErrorCode.REQUEST_TIMED_OUT, baseOffset: -1 };
  }

  async fetch(
    topicPartition: TopicPartition,
    fetchOffset: number,
    isolationLevel: number,
  ): Promise<PartitionData | undefined> {
    const { leaderId, leaderEpoch } = await this.leader(topicPartition);
    const partitions = [
      {
        partition: topicPartition.partition,
        currentLeaderEpoch: leaderEpoch,
        fetchOffset,
        partitionMaxBytes: 4096,
      },
    ];
    const request = {
      maxWaitMs: 1000,
      minBytes: 1,
      isolationLevel,
      rackId: this.#rackId,
      topics: [{ topic: topicPartition.topic, partitions }],
    };
    const brokerId = this.#readReplicas.get(nameOf(topicPartition)) ?? leaderId;
    const result = (await this.send(Fetch, 12, request, brokerId))?.responses[0]?.partitions[0];
    this.#noteResult(topicPartition, result);
    if (result?.errorCode !== ErrorCode.NONE) this.#readReplicas.delete(nameOf(topicPartition));
    else if (result.preferredReadReplica >= 0)
      this.#readReplicas.set(nameOf(topicPartition), result.preferredReadReplica);
    // A consumer checks CRCs, and its application reads again. Any other bad batch fails the run.
    return result?.records && this.#cluster.flippedBits.isAnyIn(brokerId, result.records)
      ? undefined
      : result;
  }

  latestOffset(topicPartition: TopicPartition): Promise<number | undefined> {
    return this.#listOffset(topicPartition, -1);
  }

  earliestOffset(topicPartition: TopicPartition): Promise<number | undefined> {
    return this.#listOffset(topicPartition, -2);
  }

  async #listOffset(topicPartition: TopicPartition, timestamp: number): Promise<number | undefined> {
    const { leaderId, leaderEpoch } = await this.leader(topicPartition);
    const partitions = [
      { partitionIndex: topicPartition.partition, currentLeaderEpoch: leaderEpoch, timestamp },
    ];
    const reply = await this.send(
      ListOffsets,
      6,
      { replicaId: -1, topics: [{ name: topicPartition.topic, partitions }] },
      leaderId,
    );
    const result = reply?.topics[0]?.partitions[0];
    this.#noteResult(topicPartition, result);
    return result?.errorCode === ErrorCode.NONE ? result.offset : undefined;
  }

  /** Fails the run on an error that a stock client would give up on. */
  expectOneOf(allowed: ReadonlySet<number>, errorCode: number, doing: string): void {
    this.world.check(allowed.has(errorCode), () => `${this.name} got ${errorName(errorCode)} for ${doing}`);
  }

  #noteResult(topicPartition: TopicPartition, result: { errorCode: number } | undefined): void {
    const known = this.#leaders.get(nameOf(topicPartition));
    if (known !== undefined && result?.errorCode !== ErrorCode.NONE) known.isStale = true;
  }
}
