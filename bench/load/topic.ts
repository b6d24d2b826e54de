import { randomBytes } from "node:crypto";
import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { TOOLS } from "@millrace/tests/java";
import type { Driver } from "../systems/driver.ts";
import type { System } from "../systems/system.ts";
import { tlsClientSettings } from "../systems/tls.ts";

export interface TopicShape {
  readonly partitions: number;
  readonly replicas: number;
  readonly recordBytes: number;
  /** What every value starts with: at most five ASCII characters, and no line break. */
  readonly prefix?: string;
}

type Servers = Pick<System, "name" | "bootstrap" | "tlsBootstrap" | "brokers">;

type ClientSettings = Readonly<Record<string, string | number>>;

export interface ProduceOptions {
  readonly settings?: ClientSettings;
  /** The default is as many as it can. */
  readonly perSecond?: number;
  /** The records take so many keys in turn. By default they have none. */
  readonly keys?: number;
  readonly tls?: boolean;
}

export interface ConsumeOptions {
  /** The default is all that have been written. */
  readonly records?: number;
  readonly group?: string;
  readonly tls?: boolean;
}

/** In milliseconds. */
export type Latency = Record<"p50" | "p99", number>;

export const TOPIC_PREFIX = "bench";
const CONSUME_TIMEOUT_MS = 60_000;
const PAYLOADS = 1000;
const DELETE_TIMEOUT_MS = 120_000;
/** Socket buffers are left to the kernel, as the client's small defaults would cap both systems. */
const PRODUCER: ClientSettings = {
  acks: "all",
  "batch.size": 262_144,
  "linger.ms": 5,
  "send.buffer.bytes": -1,
};
const CONSUMER: ClientSettings = { "receive.buffer.bytes": -1, "fetch.max.wait.ms": 10 };

/** A fresh topic on one system, and the load that Kafka's tools put on it. */
export class Topic {
  readonly name = uniqueName(TOPIC_PREFIX);
  readonly payloadFile = join(tmpdir(), `${this.name}.txt`);
  /** Every record's value is one of these. */
  readonly payloads: readonly string[];
  /** How many records must read back. A load from elsewhere adds its own. */
  written = 0;
  readonly #driver: Driver;
  readonly #system: Servers;
  readonly #shape: TopicShape;

  private constructor(driver: Driver, system: Servers, shape: TopicShape) {
    this.#driver = driver;
    this.#system = system;
    this.#shape = shape;
    // Left to make a random payload for each record, the producer tool would be the bottleneck.
    const payload = (index: number): string => {
      // ReadBack.java tells payloads apart by their first eight bytes.
      const start = shape.prefix === undefined ? "" : shape.prefix + String(index).padStart(3, "0");
      return (start + randomBytes(shape.recordBytes).toString("hex")).slice(0, shape.recordBytes);
    };
    this.payloads = Array.from({ length: PAYLOADS }, (_, index) => payload(index));
  }

  static async create(driver: Driver, system: Servers, shape: TopicShape): Promise<Topic> {
    const topic = new Topic(driver, system, shape);
    writeFileSync(topic.payloadFile, topic.payloads.join("\n"));
    await topic.#administer("create", shape.partitions, shape.replicas);
    return topic;
  }

  /** Runs ProducerPerformance, and gives its records a second. */
  async produce(
    records: number,
    { settings, perSecond = -1, keys, tls }: ProduceOptions = {},
  ): Promise<number> {
    const output = await this.#driver.run(
      TOOLS.producerPerformance,
      ...["--bootstrap-server", this.#bootstrap(tls), "--topic", this.name, "--num-records", records],
      ...["--payload-file", this.payloadFile, "--throughput", perSecond],
      ...(keys === undefined ? [] : ["--key-distribution", "range", "--record-key-range", keys]),
      ...[
        "--command-property",
        ...assignments({ ...PRODUCER, ...(tls && tlsClientSettings()), ...settings }),
      ],
    );
    const [, sent, rate] = /^(\d+) records sent, ([\d.]+) records\/sec.*99\.9th/m.exec(output) ?? [];
    if (Number(sent) !== records) throw this.#failure(`took ${sent} of ${records} records:\n${output}`);
    this.written += records;
    return Number(rate);
  }

  /** Runs ConsumerPerformance from the start, and gives its records a second once it has joined. */
  async consume({
    records = this.written,
    group = uniqueName("readers"),
    tls,
  }: ConsumeOptions = {}): Promise<number> {
    const settings = assignments({ ...CONSUMER, ...(tls && tlsClientSettings()) });
    const output = await this.#driver.run(
      TOOLS.consumerPerformance,
      ...["--bootstrap-server", this.#bootstrap(tls), "--topic", this.name, "--num-records", records],
      ...["--group", group, "--timeout", CONSUME_TIMEOUT_MS],
      ...settings.flatMap((assignment) => ["--command-property", assignment]),
    );
    const [names = [], values = []] = output.split("\n").map((line) => line.split(", "));
    const column = (name: string): number => Number(values[names.indexOf(name)]);
    if (column("data.consumed.in.nMsg") !== records)
      throw this.#failure(`did not give ${records} records:\n${output}`);
    return column("fetch.nMsg.sec");
  }

  /** Commits one transaction after another, and gives how many a second. */
  async transact(recordsEach: number, durationMs: number): Promise<number> {
    const output = await this.#driver.run("Transactions", ...this.#address(), recordsEach, durationMs);
    const [written = 0, perSecond = Number.NaN] = output.split(" ").map(Number);
    this.written += written;
    return perSecond;
  }

  /** Runs a command of Workers.java, and gives its figure. */
  async runWorkers(command: "first" | "drain" | "time" | "postpone", ...args: number[]): Promise<number> {
    const output = await this.#driver.run("Workers", ...this.#address(), command, ...args);
    const [written = 0, figure = Number.NaN] = output.split(" ").map(Number);
    this.written += written;
    return figure;
  }

  /** Times single records for as long as some other work takes. One topic at a time may do this. */
  async latencyDuring(end: "consumed" | "acknowledged", work: () => Promise<unknown>): Promise<Latency> {
    await this.#driver.run("Latency", "open", ...this.#address(), end);
    const [output] = await Promise.all([
      this.#driver.run("Latency", "measure"),
      work().finally(() => this.#driver.run("Latency", "stop")),
    ]);
    const [written = 0, p50 = Number.NaN, p99 = Number.NaN] = output.split(" ").map(Number);
    this.written += written;
    return { p50, p99 };
  }

  /** Connects a producer, and lends out a function that writes one record to each partition. */
  async withProbe<Result>(
    requestTimeoutMs: number,
    use: (write: () => Promise<void>) => Promise<Result>,
  ): Promise<Result> {
    const write = async (): Promise<void> => {
      await this.#driver.run("Probe", "write");
      this.written += this.#shape.partitions;
    };
    await this.#driver.run(
      "Probe",
      "open",
      this.#system.bootstrap,
      this.name,
      this.payloadFile,
      requestTimeoutMs,
    );
    await write();
    const result = await use(write);
    await this.#driver.run("Probe", "close");
    return result;
  }

  /** Waits for a full ISR and the preferred leader on every partition. */
  async settle(): Promise<void> {
    await this.#administer("settle");
  }

  async configure(configs: ClientSettings): Promise<void> {
    await this.#administer("configure", ...assignments(configs));
  }

  /** The paths of its .log files, on every broker. */
  segmentFiles(): string[] {
    return this.#folders().flatMap((folder) =>
      readdirSync(folder).flatMap((file) => (file.endsWith(".log") ? join(folder, file) : [])),
    );
  }

  /** Checks that what was written reads back. */
  async verify(): Promise<void> {
    const read = Number(await this.#driver.run("ReadBack", ...this.#address()));
    if (read !== this.written) throw this.#failure(`acknowledged ${this.written} records and holds ${read}.`);
  }

  /** Deleted data is not flushed during a later run. */
  async verifyAndDelete(): Promise<void> {
    await this.verify();
    await this.#administer("delete");
    await until(() => this.#folders().length === 0, DELETE_TIMEOUT_MS);
    rmSync(this.payloadFile);
  }

  #folders(): string[] {
    return this.#system.brokers.flatMap(({ logDir }) =>
      readdirSync(logDir).flatMap((folder) => (folder.startsWith(this.name) ? join(logDir, folder) : [])),
    );
  }

  #bootstrap(tls: boolean | undefined): string {
    return tls ? this.#system.tlsBootstrap : this.#system.bootstrap;
  }

  #address(): string[] {
    return [this.#system.bootstrap, this.name, this.payloadFile];
  }

  #administer(command: string, ...args: (string | number)[]): Promise<string> {
    return this.#driver.run("Topics", this.#system.bootstrap, command, this.name, ...args);
  }

  #failure(what: string): Error {
    return new Error(`${this.#system.name} ${what}`);
  }
}

export function uniqueName(prefix: string): string {
  return `${prefix}-${randomBytes(6).toString("hex")}`;
}

function assignments(settings: ClientSettings): string[] {
  return Object.entries(settings).map(([name, value]) => `${name}=${value}`);
}
