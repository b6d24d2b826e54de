import { mkdirSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { invariant, RACK_AWARE_REPLICA_SELECTOR, releasePath } from "@millrace/runtime";
import { requireZooKeeper } from "@millrace/zookeeper/server";
import { waitFor } from "../../harness/wait-for.ts";
import { type Host, Network } from "./network.ts";
import { Server } from "./server.ts";
import { SERVER_NAMES, SESSION_TIMEOUT_MS } from "./topology.ts";

/** Each server has a network namespace to itself, so these ports are always free. */
const PORTS = { kafka: 9092, rpc: 9190, health: 9191, zookeeper: 2181, grpc: 50051 };
const PROBE_TIMEOUT_MS = 1000;
const JVM_FLAGS = [
  "-Xmx128m",
  "-XX:+UseSerialGC",
  "-XX:TieredStopAtLevel=1",
  "-XX:-UsePerfData",
  "-Dzookeeper.jmx.log4j.disable=true",
];
const ZOOKEEPER_CONFIG = [
  "tickTime=100",
  "initLimit=30",
  "syncLimit=10",
  "maxSessionTimeout=60000",
  "cnxTimeout=1000",
  "preAllocSize=1024",
  "admin.enableServer=false",
  "4lw.commands.whitelist=srvr",
];

/** Short timers, so that a fault of a few seconds has all of its consequences. */
const SHORT_TIMERS = {
  "zookeeper.session.timeout.ms": SESSION_TIMEOUT_MS,
  "broker.heartbeat.interval.ms": 100,
  "broker.session.timeout.ms": SESSION_TIMEOUT_MS / 2,
  "replica.lag.time.max.ms": 1500,
  "group.consumer.min.heartbeat.interval.ms": 300,
  "group.consumer.heartbeat.interval.ms": 300,
  "group.consumer.min.session.timeout.ms": 6000,
  "group.consumer.session.timeout.ms": 6000,
  "group.share.min.heartbeat.interval.ms": 1000,
  "group.share.heartbeat.interval.ms": 1000,
  "group.share.min.record.lock.duration.ms": 3000,
  "group.share.record.lock.duration.ms": 3000,
  "leader.imbalance.check.interval.seconds": 3,
};

const SETTINGS = {
  "zookeeper.connection.timeout.ms": 60_000,
  "group.initial.rebalance.delay.ms": 0,
  "offsets.topic.num.partitions": 4,
  "transaction.state.log.num.partitions": 4,
  "share.coordinator.state.topic.num.partitions": 4,
  "replica.selector.class": RACK_AWARE_REPLICA_SELECTOR,
  "rpc.port": PORTS.rpc,
  "health.port": PORTS.health,
  "gateway.grpc.port": PORTS.grpc,
};

/** Three ZooKeeper servers, three brokers, two controllers, two coordinators and a gateway, each on its own host. */
export class Cluster {
  readonly network = new Network();
  readonly servers: Server[] = [];
  readonly #folder: string;
  readonly #timers: Readonly<Record<string, number>>;

  constructor(folder: string, timers: Readonly<Record<string, number>> = SHORT_TIMERS) {
    this.#folder = folder;
    this.#timers = timers;
  }

  get bootstrap(): string {
    return this.#ofRole("broker")
      .map(({ address }) => `${address}:${PORTS.kafka}`)
      .join();
  }

  get gateway(): string {
    return `${this.server("gateway-1").address}:${PORTS.grpc}`;
  }

  get logDirs(): string[] {
    return this.#ofRole("broker").map(({ name }) => join(this.#folder, name));
  }

  server(name: string): Server {
    const server = this.servers.find((each) => each.name === name);
    invariant(server, `there is a ${name}`);
    return server;
  }

  async start(): Promise<void> {
    const hosts = new Map<string, Host>();
    for (const name of SERVER_NAMES) hosts.set(name, await this.network.addHost());
    const ensemble = [...hosts]
      .filter(([name]) => name.startsWith("zookeeper"))
      .map(([, { address }]) => address);
    for (const [name, host] of hosts) {
      const command = name.startsWith("zookeeper")
        ? await this.#zookeeperCommand(name, ensemble)
        : this.#serviceCommand(name, host, ensemble);
      this.servers.push(new Server(name, host, command, join(this.#folder, `${name}.log`)));
    }
    for (const server of this.servers) server.start();
    await this.awaitHealth();
  }

  /** Waits until every server is ready and every replica is in sync. A crash ends the wait. */
  awaitHealth(): Promise<void> {
    return waitFor(async () => {
      const [crash] = this.servers.flatMap(({ crashes }) => crashes);
      if (crash !== undefined) throw new Error(crash);
      return (await Promise.all(this.servers.map(whyUnwell))).filter(Boolean).join("; ") || undefined;
    });
  }

  /** Whether a broker has, since it last started, served a consumer as a follower. */
  async hasFollowerReads(): Promise<boolean> {
    const pages = this.#ofRole("broker").map(async ({ address }) =>
      (await fetch(`http://${address}:${PORTS.health}/metrics`)).text(),
    );
    return (await Promise.all(pages)).some((page) =>
      /^millrace_broker_follower_bytes_out_total\b.* [1-9]/m.test(page),
    );
  }

  async kill(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.end("SIGKILL")));
  }

  #ofRole(role: string): Server[] {
    return this.servers.filter(({ name }) => name.startsWith(role));
  }

  async #zookeeperCommand(name: string, ensemble: readonly string[]): Promise<string[]> {
    const { java, classPath } = await requireZooKeeper();
    const dataDir = join(this.#folder, name);
    const peers = ensemble.map((address, index) => `server.${index + 1}=${address}:2888:3888`);
    mkdirSync(dataDir);
    writeFileSync(join(dataDir, "myid"), `${name.at(-1)}\n`);
    writeFileSync(
      join(dataDir, "zoo.cfg"),
      [...ZOOKEEPER_CONFIG, `dataDir=${dataDir}`, `clientPort=${PORTS.zookeeper}`, ...peers].join("\n"),
    );
    return [
      java,
      ...JVM_FLAGS,
      "-cp",
      classPath,
      "org.apache.zookeeper.server.quorum.QuorumPeerMain",
      join(dataDir, "zoo.cfg"),
    ];
  }

  #serviceCommand(name: string, { address }: Host, ensemble: readonly string[]): string[] {
    const [role = "", id] = name.split("-");
    const settings = {
      ...SETTINGS,
      ...this.#timers,
      "broker.id": id,
      "broker.rack": `rack-${id}`,
      "zookeeper.connect": ensemble.map((server) => `${server}:${PORTS.zookeeper}`).join(),
      "rpc.host": address,
      "health.host": address,
      "gateway.host": address,
      listeners: `PLAINTEXT://${address}:${PORTS.kafka}`,
      "log.dirs": join(this.#folder, name),
    };
    const flags = Object.entries(settings).map(([setting, value]) => `--set=${setting}=${value}`);
    return [process.execPath, releasePath("bin", "millrace.js"), role, ...flags];
  }
}

async function whyUnwell({ name, address }: Server): Promise<string | undefined> {
  if (name.startsWith("zookeeper"))
    return (await zookeeperStatus(address)).includes("Mode: ") ? undefined : `${name} does not serve`;
  const get = (path: string): Promise<Response> =>
    fetch(`http://${address}:${PORTS.health}${path}`, { signal: AbortSignal.timeout(PROBE_TIMEOUT_MS) });
  try {
    const readiness = await get("/readyz");
    const reason = (await readiness.text()).trim();
    if (!readiness.ok) return `${name} is not ready (${reason})`;
    if (!name.startsWith("broker")) return undefined;
    const isInSync = /^millrace_under_replicated_partitions(\{.*\})? 0$/m.test(
      await (await get("/metrics")).text(),
    );
    return isInSync ? undefined : `${name} leads a partition that lacks a replica`;
  } catch (error) {
    return `${name} does not answer (${error})`;
  }
}

function zookeeperStatus(address: string): Promise<string> {
  return new Promise((resolve) => {
    let reply = "";
    const socket = connect(PORTS.zookeeper, address, () => socket.write("srvr"));
    socket.setTimeout(PROBE_TIMEOUT_MS, () => socket.destroy());
    socket.on("data", (chunk) => {
      reply += chunk;
    });
    socket.on("error", () => socket.destroy()).on("close", () => resolve(reply));
  });
}
