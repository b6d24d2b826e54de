import { DescribeConfigs, FindCoordinator, ListGroups, Metadata, OffsetFetch } from "@millrace/protocol";
import { Batch, batchPositions, COMPRESSIONS, type Compression } from "@millrace/records";
import { until } from "@millrace/runtime/testing";
import type { ProcessCluster } from "./process-cluster.ts";
import { WireClient } from "./wire-client.ts";
import { fetchFrom, only } from "./wire-requests.ts";

/** Looks at a cluster through the wire protocol, to confirm what a client or a tool says it did. */
export class Observer {
  readonly #cluster: ProcessCluster;

  constructor(cluster: ProcessCluster) {
    this.#cluster = cluster;
  }

  async onBroker<T>(id: number, work: (client: WireClient) => Promise<T>): Promise<T> {
    const client = await WireClient.connect(this.#cluster.broker(id).address());
    return work(client).finally(() => client.close());
  }

  async onLeader<T>(topic: string, partition: number, work: (client: WireClient) => Promise<T>): Promise<T> {
    return this.onBroker((await this.#cluster.leaderOf(topic, partition)).id, work);
  }

  /** A key type of 0 is a group, and 1 a transactional id. */
  async onCoordinator<T>(keyType: 0 | 1, key: string, work: (client: WireClient) => Promise<T>): Promise<T> {
    const { nodeId } = await this.onBroker(1, (client) => client.call(FindCoordinator, 3, { keyType, key }));
    return this.onBroker(nodeId, work);
  }

  onEachBroker<T>(work: (client: WireClient) => Promise<T>): Promise<T[]> {
    return Promise.all(this.#cluster.processes("broker").map(({ id }) => this.onBroker(id, work)));
  }

  /** Waits until every broker lists this many partitions. */
  async awaitPartitions(name: string, count: number): Promise<void> {
    const request = { topics: [{ name }], allowAutoTopicCreation: false };
    await until(async () =>
      (await this.onEachBroker((client) => client.call(Metadata, 12, request))).every(
        ({ topics }) => only(topics).partitions.length === count,
      ),
    );
  }

  async stored(topic: string, partition = 0, offset = 0): Promise<Buffer> {
    const { records } = await this.onLeader(topic, partition, (client) =>
      fetchFrom(client, topic, offset, { partition }),
    );
    return records ?? Buffer.alloc(0);
  }

  async storedCodecs(topic: string, partition = 0): Promise<(Compression | undefined)[]> {
    const records = await this.stored(topic, partition);
    return [...batchPositions(records)].map((at) => COMPRESSIONS[Batch.codecId(records, at)]);
  }

  async topicConfig(resourceName: string, key: string): Promise<string | null> {
    const resources = [{ resourceType: 2, resourceName, configurationKeys: [key] }];
    const { results } = await this.onBroker(1, (client) => client.call(DescribeConfigs, 4, { resources }));
    return only(only(results).configs).value;
  }

  async groups(): Promise<string[]> {
    const replies = await this.onEachBroker((client) => client.call(ListGroups, 4, {}));
    return replies.flatMap(({ groups }) => groups.map(({ groupId }) => groupId));
  }

  /** By partition, once no transaction has one pending. */
  committed(groupId: string): Promise<number[]> {
    return until(async () => {
      const reply = await this.onBroker(1, (client) =>
        client.call(OffsetFetch, 7, { groupId, topics: null, requireStable: true }),
      );
      const partitions = reply.topics
        .flatMap((topic) => topic.partitions)
        .sort((a, b) => a.partitionIndex - b.partitionIndex);
      return (
        [reply, ...partitions].every(({ errorCode }) => errorCode === 0) &&
        partitions.map(({ committedOffset }) => Number(committedOffset))
      );
    });
  }
}
