import {
  FindCoordinator,
  SaslAuthenticate,
  type SaslAuthenticateResponse,
  SaslHandshake,
} from "@millrace/protocol";
import { onTestFinished } from "vitest";
import {
  createTopic,
  type ProcessCluster,
  type TopicShape,
  WireClient,
  type WireOptions,
} from "../../harness/index.ts";

export function plainToken(user: string): Buffer {
  return Buffer.from(`\0${user}\0${user}-secret`);
}

export async function logIn(
  client: WireClient,
  authBytes: Buffer,
  mechanism = "PLAIN",
): Promise<SaslAuthenticateResponse> {
  await client.call(SaslHandshake, 1, { mechanism });
  return client.call(SaslAuthenticate, 2, { authBytes });
}

/** What the broker's suites do with the cluster that they share. */
export class BrokerFixture {
  readonly cluster: ProcessCluster;
  #names = 0;

  constructor(cluster: ProcessCluster) {
    this.cluster = cluster;
  }

  /** The connection closes when the test ends. */
  async connect(brokerId = 1, options: WireOptions & { listener?: string } = {}): Promise<WireClient> {
    const client = await WireClient.connect(this.cluster.broker(brokerId).address(options.listener), options);
    onTestFinished(() => client.close());
    return client;
  }

  /** The broker that FindCoordinator names for a group (key type 0) or a transactional id (1). */
  async coordinatorOf(key: string, keyType = 0): Promise<number> {
    return (await (await this.connect()).call(FindCoordinator, 3, { key, keyType })).nodeId;
  }

  name(): string {
    return `t${++this.#names}`;
  }

  /** A new topic, and a connection to broker 1. */
  async topic(shape?: TopicShape): Promise<{ client: WireClient; topic: string; topicId: string }> {
    const client = await this.connect();
    const topic = this.name();
    return { client, topic, topicId: await createTopic(client, topic, shape) };
  }

  /** The sum of a metric's series whose labels include this text. */
  async metric(name: string, labels = "", brokerId = 1): Promise<number> {
    const lines = (await this.cluster.broker(brokerId).metrics()).split("\n");
    return lines
      .filter((line) => line.split(/[{ ]/)[0] === name && line.includes(labels))
      .reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
  }
}
