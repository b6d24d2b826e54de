import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startZooKeeperOnFreePorts } from "@millrace/cli";
import { until } from "@millrace/runtime/testing";
import { type Ensemble, requireZooKeeper } from "@millrace/zookeeper/server";
import { ChildProgram, freePorts } from "../../harness/java/index.ts";

const SETTINGS = {
  "group.initial.rebalance.delay.ms": 0,
  "offsets.topic.num.partitions": 3,
  "transaction.state.log.num.partitions": 3,
  "leader.imbalance.check.interval.seconds": 1,
};
const READY_TIMEOUT_MS = 60_000;

/** One service as an operator runs it, with the command of any release. It keeps its settings, ports and data. */
export class Service {
  readonly name: string;
  /** Of a broker's listener, or of a gateway's gRPC port. */
  readonly address: string;
  readonly logDir: string;
  /** Each run, the latest last. */
  readonly runs: ChildProgram[] = [];
  readonly #args: readonly string[];
  readonly #healthPort: number;

  constructor(name: string, folder: string, zookeeper: string, [client, rpc, health = 0]: readonly number[]) {
    const [role = "", id] = name.split("-");
    this.name = name;
    this.address = `127.0.0.1:${client}`;
    this.logDir = join(folder, name);
    this.#healthPort = health;
    const settings = {
      ...SETTINGS,
      "broker.id": id,
      "zookeeper.connect": zookeeper,
      "rpc.port": rpc,
      "health.port": health,
      listeners: `PLAINTEXT://${this.address}`,
      "log.dirs": this.logDir,
      "gateway.grpc.port": client,
      "gateway.http.port": 0,
    };
    this.#args = [role, ...Object.entries(settings).map(([key, value]) => `--set=${key}=${value}`)];
  }

  async start(command: string): Promise<void> {
    const run = new ChildProgram(this.name, process.execPath, [command, ...this.#args]);
    this.runs.push(run);
    const isReady = (): Promise<boolean> =>
      fetch(`http://127.0.0.1:${this.#healthPort}/readyz`).then(
        ({ ok }) => ok,
        () => false,
      );
    await until(async () => !run.running || (await isReady()), READY_TIMEOUT_MS);
    if (!run.running) throw run.failure("ended as it started");
  }

  /** SIGTERM. Rejects unless it was running and stops cleanly. */
  async stop(): Promise<void> {
    const run = this.runs.at(-1);
    const wasRunning = run?.running;
    await run?.stop();
    if (run && !(wasRunning && (await run.exited).code === 0)) throw run.failure("did not stop cleanly");
  }
}

/** A cluster whose services can each be of another release. */
export class MixedCluster {
  readonly services = new Map<string, Service>();
  readonly #folder = mkdtempSync(join(tmpdir(), "millrace-upgrade-"));
  #zookeeper: Ensemble | undefined;

  get brokers(): Service[] {
    return [...this.services.values()].filter(({ name }) => name.startsWith("broker"));
  }

  /** Names are such as "broker-1". */
  async start(names: readonly string[], command: string): Promise<void> {
    const dataDir = join(this.#folder, "zookeeper");
    this.#zookeeper = await startZooKeeperOnFreePorts(await requireZooKeeper(), { dataDir, servers: 1 });
    for (const name of names)
      this.services.set(name, new Service(name, this.#folder, this.#zookeeper.connect, await freePorts(3)));
    await Promise.all([...this.services.values()].map((service) => service.start(command)));
  }

  async destroy(): Promise<void> {
    await Promise.all([...this.services.values()].flatMap(({ runs }) => runs.map((run) => run.kill())));
    await this.#zookeeper?.stop();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
