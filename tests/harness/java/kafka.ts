import { randomBytes } from "node:crypto";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { claimPorts } from "@millrace/zookeeper/server";
import type { JavaProcess } from "./process.ts";
import { type JavaOptions, runJava, startJava } from "./run.ts";
import { TOOLS } from "./tools.ts";

const START_ATTEMPTS = 3;

type Settings = Record<string, string | number | boolean>;

export interface KafkaOptions extends JavaOptions {
  /** The default is 1. */
  readonly brokers?: number;
  /** How many of the first brokers are also KRaft controllers. The default is all. */
  readonly controllers?: number;
  /** A function gets each broker's own values, to set listeners, racks and the like. */
  readonly settings?: Settings | ((broker: { id: number; port: number; controllerPort: number }) => Settings);
  /** Where the temporary folder is made. */
  readonly parentDir?: string;
}

export interface KafkaCluster {
  readonly bootstrap: string;
  readonly brokers: readonly KafkaBroker[];
  /** Brokers are numbered from 1. */
  broker(id: number): KafkaBroker;
  pids(): number[];
  /** Kills every broker and deletes the data. */
  stop(): Promise<void>;
}

export class KafkaBroker {
  readonly id: number;
  readonly port: number;
  readonly controllerPort: number;
  readonly address: string;
  readonly logDir: string;
  readonly propertiesFile: string;
  /** The latest run, with its pid and output. */
  process: JavaProcess | undefined;
  readonly #options: JavaOptions;

  constructor(id: number, port: number, controllerPort: number, folder: string, options: JavaOptions) {
    this.id = id;
    this.port = port;
    this.controllerPort = controllerPort;
    this.address = `127.0.0.1:${port}`;
    this.logDir = join(folder, `broker-${id}`);
    this.propertiesFile = `${this.logDir}.properties`;
    this.#options = options;
  }

  /** Resolves when the broker serves. Call it again after `kill` or `stop`. */
  async start(): Promise<void> {
    if (this.process?.running) throw new Error(`Kafka broker ${this.id} is already running.`);
    const jvmFlags = [
      ...(this.#options.profile === "benchmark" ? ["-Xms1g", "-Xmx1g"] : []),
      "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
      ...(this.#options.jvmFlags ?? []),
    ];
    this.process = await startJava("kafka.Kafka", [this.propertiesFile], { ...this.#options, jvmFlags });
    await this.process.waitFor(/Kafka Server started/);
  }

  async kill(): Promise<void> {
    await this.process?.kill();
  }

  /** A clean shutdown, which leaves the data in `logDir`. */
  async stop(): Promise<void> {
    await this.process?.stop();
  }
}

export function freePorts(count: number): Promise<number[]> {
  return claimPorts(Array(count).fill(0));
}

/** Shorter waits and less memory than Kafka's defaults. Benchmarks do without them. */
const QUICK_SETTINGS: Settings = {
  "group.initial.rebalance.delay.ms": 0,
  "offsets.topic.num.partitions": 4,
  "transaction.state.log.num.partitions": 4,
  "share.coordinator.state.topic.num.partitions": 4,
  "log.cleaner.dedupe.buffer.size": 8 << 20,
};

function properties(broker: KafkaBroker, all: readonly KafkaBroker[], options: KafkaOptions): string {
  const replicas = Math.min(3, all.length);
  const voters = all.slice(0, options.controllers);
  const votes = voters.includes(broker);
  const settings: Settings = {
    "process.roles": votes ? "broker,controller" : "broker",
    "node.id": broker.id,
    "controller.quorum.voters": voters
      .map(({ id, controllerPort }) => `${id}@127.0.0.1:${controllerPort}`)
      .join(),
    "controller.listener.names": "CONTROLLER",
    listeners: `PLAINTEXT://${broker.address}${votes ? `,CONTROLLER://127.0.0.1:${broker.controllerPort}` : ""}`,
    "log.dirs": broker.logDir,
    "offsets.topic.replication.factor": replicas,
    "transaction.state.log.replication.factor": replicas,
    "transaction.state.log.min.isr": Math.min(2, replicas),
    "share.coordinator.state.topic.replication.factor": replicas,
    "share.coordinator.state.topic.min.isr": Math.min(2, replicas),
    ...(options.profile === "benchmark" ? {} : QUICK_SETTINGS),
    ...(typeof options.settings === "function" ? options.settings(broker) : options.settings),
  };
  return Object.entries(settings)
    .map(([name, value]) => `${name}=${String(value).replaceAll("\\", "\\\\").replaceAll("\n", "\\n")}\n`)
    .join("");
}

async function format(brokers: readonly KafkaBroker[], options: KafkaOptions): Promise<void> {
  const clusterId = randomBytes(16).toString("base64url").replace(/^-/, "A");
  for (const broker of brokers) {
    await writeFile(broker.propertiesFile, properties(broker, brokers, options));
    await runJava(TOOLS.storage, ["format", "--cluster-id", clusterId, "--config", broker.propertiesFile]);
  }
}

/** A formatted cluster whose brokers have not been started, for timing a cold start. */
export async function prepareKafka(options: KafkaOptions = {}): Promise<KafkaCluster> {
  const count = options.brokers ?? 1;
  const ports = await freePorts(2 * count);
  const folder = await mkdtemp(join(options.parentDir ?? tmpdir(), "millrace-kafka-"));
  const brokers = ports
    .slice(0, count)
    .map((port, index) => new KafkaBroker(index + 1, port, ports[count + index] ?? 0, folder, options));
  const cluster: KafkaCluster = {
    bootstrap: brokers.map((broker) => broker.address).join(),
    brokers,
    broker(id) {
      const broker = brokers[id - 1];
      if (broker === undefined) throw new RangeError(`Kafka has brokers 1 to ${count}, and no broker ${id}.`);
      return broker;
    },
    pids: () => brokers.flatMap(({ process }) => (process?.running ? [process.pid] : [])),
    async stop() {
      await Promise.all(brokers.map((broker) => broker.kill()));
      await rm(folder, { recursive: true, force: true });
    },
  };
  try {
    await format(brokers, options);
    return cluster;
  } catch (error) {
    await cluster.stop();
    throw error;
  }
}

/** Starts a real Kafka on free loopback ports, in a temporary folder. */
export async function startKafka(options: KafkaOptions = {}): Promise<KafkaCluster> {
  for (let attempt = 1; ; attempt++) {
    const cluster = await prepareKafka(options);
    try {
      await Promise.all(cluster.brokers.map((broker) => broker.start()));
      return cluster;
    } catch (error) {
      await cluster.stop();
      const portTaken = cluster.brokers.some((broker) =>
        broker.process?.stderr.includes("Address already in use"),
      );
      if (!portTaken || attempt === START_ATTEMPTS) throw error;
    }
  }
}
