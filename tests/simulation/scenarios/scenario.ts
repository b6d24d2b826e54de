import type { PartitionState } from "@millrace/metadata";
import { ElectLeaders, ErrorCode } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import type { SettingsInput } from "@millrace/runtime";
import type { Log } from "@millrace/storage";
import { bytesOf } from "../invariant-checker.ts";
import { READ_UNCOMMITTED, readWhole } from "../workloads/final-logs.ts";
import { retryUntilDefinite } from "../workloads/retry.ts";
import { Client } from "../world/client.ts";
import { Cluster } from "../world/cluster.ts";
import { Violation, World } from "../world/world.ts";

export const PARTITION = { topic: "t", partition: 0 };
export const SEGMENT = "/data/t-0/00000000000000000000.log";

export interface ScenarioOptions {
  readonly brokers?: number;
  /** Of the one partition of topic "t". The first leads. */
  readonly replicas?: readonly number[];
  readonly settings?: SettingsInput;
  readonly configs?: Record<string, string>;
  readonly hasBucket?: boolean;
}

/** A simulated cluster with one partition, for tests that script a particular order of events. */
class Scenario {
  readonly world: World;
  readonly cluster: Cluster;
  readonly client: Client;

  constructor(cluster: Cluster) {
    this.world = cluster.world;
    this.cluster = cluster;
    this.client = new Client(cluster, "client");
  }

  get state(): PartitionState {
    const state = this.cluster.image?.partition(PARTITION.topic, PARTITION.partition);
    if (state === undefined) throw new Violation("no broker knows the partition");
    return state;
  }

  log(brokerId: number): Log | undefined {
    return this.cluster.log(brokerId, PARTITION.topic, PARTITION.partition);
  }

  /** One try, whose error code it gives. */
  async send(value: string, acks = -1): Promise<number> {
    const batch = buildBatch([{ value: Buffer.from(value) }], { timestamp: this.world.clock.nowMs() });
    return (await this.client.produce(PARTITION, batch, { acks })).errorCode;
  }

  async write(...values: string[]): Promise<void> {
    for (const value of values) {
      const { errorCode } = await retryUntilDefinite(this.client, async () => ({
        errorCode: await this.send(value),
      }));
      if (errorCode !== ErrorCode.NONE) throw new Violation(`writing ${value} gave error ${errorCode}`);
    }
  }

  async read(): Promise<string[]> {
    return (await readWhole(this.client, PARTITION, READ_UNCOMMITTED)).map(({ value }) => value);
  }

  /** How many different contents the replicas have, once they are all in sync. */
  async distinctCopies(): Promise<number> {
    await this.cluster.converge();
    const logs = this.state.replicas.map((id) => this.log(id));
    await this.until(() => new Set(logs.map((log) => log?.endOffset)).size === 1);
    const copies = await Promise.all(logs.map((log) => log && bytesOf(log, log.endOffset)));
    return new Set(copies.map((bytes) => bytes?.toString("hex"))).size;
  }

  /** Gives the partition's error code. */
  async electUncleanly(): Promise<number | undefined> {
    const topicPartitions = [{ topic: PARTITION.topic, partitions: [PARTITION.partition] }];
    const request = { electionType: 1, topicPartitions, timeoutMs: 5000 };
    const running = this.cluster.brokers.find(({ isUp }) => isUp);
    const reply = await this.client.send(ElectLeaders, 2, request, running?.id);
    return reply?.replicaElectionResults[0]?.partitionResult[0]?.errorCode;
  }

  until(holds: () => boolean, withinMs = 60_000): Promise<void> {
    return this.world.until(() => (holds() ? undefined : `still false: ${holds}`), withinMs);
  }

  /** Stops what one broker sends to the others. Returns the way to heal it. */
  cut(from: number, ...to: number[]): () => void {
    for (const id of to) this.world.network.cut(`broker-${from}`, `broker-${id}`);
    return () => {
      for (const id of to) this.world.network.heal(`broker-${from}`, `broker-${id}`);
    };
  }
}

export function inScenario(
  options: ScenarioOptions,
  script: (scenario: Scenario) => Promise<void>,
): () => Promise<void> {
  const { brokers = 3, replicas = [1, 2, 3], configs, hasBucket = false } = options;
  const settings = { "auto.leader.rebalance.enable": false, ...options.settings };
  return () => {
    const world = new World(1, process.env.TRACE === undefined ? undefined : console.log);
    world.network.delayMs = () => 1;
    world.clock.after(3_600_000, () => world.fail(new Violation("the script did not end within an hour")));
    const cluster = new Cluster(world, { brokers, controllers: 1, coordinators: 1, settings, hasBucket });
    const play = async (): Promise<void> => {
      await cluster.start();
      const scenario = new Scenario(cluster);
      await scenario.client.createTopic(PARTITION.topic, [[...replicas]], configs);
      await cluster.converge();
      await script(scenario);
    };
    return world.run(play());
  };
}
