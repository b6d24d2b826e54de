import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  type ChildRunner,
  childRunners,
  LocalCluster,
  logTail,
  settingTexts,
  startZooKeeperOnFreePorts,
} from "@millrace/cli";
import { NOBODY, type PartitionState, type Role } from "@millrace/metadata";
import { errorMessage, invariant, type SettingsInput } from "@millrace/runtime";
import { until } from "@millrace/runtime/testing";
import { type Ensemble, requireZooKeeper } from "@millrace/zookeeper/server";
import { READY_TIMEOUT_MS, ServiceProcess } from "./service-process.ts";

export interface ProcessClusterOptions {
  /** Three by default. */
  readonly brokers?: number;
  /** One by default. */
  readonly controllers?: number;
  /** One by default. */
  readonly coordinators?: number;
  /** None by default. */
  readonly gateways?: number;
  readonly zookeeperServers?: 1 | 3;
  /** For every service. */
  readonly settings?: SettingsInput;
  /** For one service, over all else. */
  readonly settingsFor?: (role: Role, id: number) => SettingsInput | undefined;
}

const TAIL_LINES = 15;
const QUICK_DEFAULTS = {
  "group.initial.rebalance.delay.ms": "0",
  "offsets.topic.num.partitions": "4",
  "transaction.state.log.num.partitions": "4",
  "share.coordinator.state.topic.num.partitions": "4",
};

/** Starts real processes from dist/, with a real ZooKeeper, on free ports. Nothing restarts by itself. */
export async function startProcessCluster(options: ProcessClusterOptions = {}): Promise<ProcessCluster> {
  const cluster = new ProcessCluster(options);
  try {
    await cluster.boot();
    return cluster;
  } catch (cause) {
    const tails = cluster.logTails();
    await cluster.destroy();
    throw new Error(`${errorMessage(cause)}\n${tails}`, { cause });
  }
}

export class ProcessCluster {
  readonly dataDir: string;
  readonly #options: ProcessClusterOptions;
  readonly #cluster: LocalCluster<ChildRunner>;
  readonly #processes: ServiceProcess[] = [];
  #zookeeper: Ensemble | undefined;

  constructor(options: ProcessClusterOptions) {
    const settings = { ...QUICK_DEFAULTS, ...settingTexts(options.settings) };
    const overrides = (role: Role, id: number): Record<string, string> =>
      settingTexts(options.settingsFor?.(role, id));
    this.#options = options;
    this.dataDir = mkdtempSync(join(tmpdir(), "millrace-test-"));
    const layout = { dataDir: this.dataDir, port: 0, brokers: options.brokers ?? 3, settings, overrides };
    this.#cluster = new LocalCluster(layout, childRunners(this.dataDir));
  }

  /** Each broker's host:port, by id. */
  get brokers(): string[] {
    return this.#cluster.brokerAddresses();
  }

  get bootstrap(): string {
    return this.brokers.join(",");
  }

  get gateway(): { http: string; grpc: string } {
    return this.#cluster.gatewayAddresses();
  }

  /** Its servers can be killed and started again. */
  get zookeeper(): Ensemble {
    invariant(this.#zookeeper, "ZooKeeper has started");
    return this.#zookeeper;
  }

  processes(role?: Role): ServiceProcess[] {
    return this.#processes.filter((process) => role === undefined || process.role === role);
  }

  /** Ids run from 1. */
  process(role: Role, id: number): ServiceProcess {
    const found = this.processes(role).find((process) => process.id === id);
    invariant(found, `there is a ${role} ${id}`);
    return found;
  }

  broker(id: number): ServiceProcess {
    return this.process("broker", id);
  }

  /** A topic's partitions as the first responsive broker sees them now. */
  async partitions(topic: string): Promise<readonly PartitionState[]> {
    const view = await this.#witness()?.view(topic);
    return view?.topics.find(({ name }) => name === topic)?.partitions ?? [];
  }

  /** Waits until a responsive broker leads the partition. */
  leaderOf(topic: string, partition = 0): Promise<ServiceProcess> {
    return until(async () => this.#responsive("broker", (await this.partitions(topic))[partition]?.leader));
  }

  /** Waits until a responsive controller is the active one. */
  activeController(): Promise<ServiceProcess> {
    return until(async () => this.#responsive("controller", (await this.#witness()?.view())?.controllerId));
  }

  /** Adds a service under the next id, and waits for it. */
  async add(role: Role, settings: SettingsInput = {}): Promise<ServiceProcess> {
    const added = new ServiceProcess(this.#cluster, this.#cluster.add(role));
    this.#processes.push(added);
    await added.start({ "zookeeper.connect": this.zookeeper.connect, ...settings });
    return added;
  }

  /** Waits until the processes that are up serve together. */
  ready(): Promise<void> {
    return this.#cluster.ready({ timeoutMs: READY_TIMEOUT_MS });
  }

  async boot(): Promise<void> {
    const {
      brokers = 3,
      controllers = 1,
      coordinators = 1,
      gateways = 0,
      zookeeperServers = 1,
    } = this.#options;
    this.#cluster.populate({
      broker: brokers,
      controller: controllers,
      coordinator: coordinators,
      gateway: gateways,
    });
    this.#processes.push(...this.#cluster.nodes().map((node) => new ServiceProcess(this.#cluster, node)));
    const ensemble = { dataDir: join(this.dataDir, "zookeeper"), servers: zookeeperServers };
    this.#zookeeper = await startZooKeeperOnFreePorts(await requireZooKeeper(), ensemble);
    for (const process of this.#processes) {
      const { "zookeeper.connect": own } = this.#options.settingsFor?.(process.role, process.id) ?? {};
      if (process.death === undefined) process.spawn({ "zookeeper.connect": own ?? this.#zookeeper.connect });
    }
    await this.ready();
  }

  /** Stops every service in order, and then ZooKeeper. The data stays. */
  async stopAll(): Promise<void> {
    await this.#cluster.stop();
    await this.zookeeper.stop();
  }

  /** SIGKILL for every process at once, ZooKeeper included. The data stays. */
  async killAll(): Promise<void> {
    await Promise.all([...this.#processes.map((process) => process.kill()), this.#zookeeper?.stop()]);
  }

  /** Starts whatever is down, on its old ports, and waits until the cluster serves. */
  async startAll(): Promise<void> {
    for (const { runner } of this.#cluster.nodes()) runner.prepare();
    await Promise.all(this.zookeeper.servers.map((server) => server.start()));
    for (const process of this.#processes) process.spawn();
    await this.ready();
  }

  async restartAll(): Promise<void> {
    await this.stopAll();
    await this.startAll();
  }

  logTails(lines = TAIL_LINES): string {
    const tail = (file: string): string => logTail(file).slice(-lines).join("\n");
    return this.#cluster
      .nodes()
      .map(({ name, runner }) => `--- ${name}\n${tail(runner.logFile)}`)
      .join("\n");
  }

  /** Kills everything and removes the data. */
  async destroy(): Promise<void> {
    await this.killAll();
    rmSync(this.dataDir, { recursive: true, force: true });
  }

  #witness(): ServiceProcess | undefined {
    return this.processes("broker").find(({ isResponsive }) => isResponsive);
  }

  #responsive(role: Role, id = NOBODY): ServiceProcess | undefined {
    return this.processes(role).find((process) => process.id === id && process.isResponsive);
  }
}
