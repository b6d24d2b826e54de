import { randomBytes } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "@millrace/runtime/testing";
import { TOOLS } from "@millrace/tests/java";
import type { System } from "../systems/system.ts";
import type { Driver } from "./driver.ts";

export interface TopicShape {
  readonly partitions: number;
  readonly replicas: number;
  readonly recordBytes: number;
}

type ClientSettings = Readonly<Record<string, string | number>>;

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
  readonly name = `bench-${randomBytes(6).toString("hex")}`;
  readonly #payloadFile = join(tmpdir(), `${this.name}.txt`);
  readonly #driver: Driver;
  readonly #system: System;
  readonly #shape: TopicShape;
  #written = 0;

  private constructor(driver: Driver, system: System, shape: TopicShape) {
    this.#driver = driver;
    this.#system = system;
    this.#shape = shape;
  }

  static async create(driver: Driver, system: System, shape: TopicShape): Promise<Topic> {
    const topic = new Topic(driver, system, shape);
    // Left to make a random payload for each record, the producer tool would be the bottleneck.
    const payload = (): string => randomBytes(shape.recordBytes).toString("hex").slice(0, shape.recordBytes);
    writeFileSync(topic.#payloadFile, Array.from({ length: PAYLOADS }, payload).join("\n"));
    await topic.#administer("create", shape.partitions, shape.replicas);
    return topic;
  }

  /** Runs ProducerPerformance, and gives its records a second. */
  async produce(records: number, settings: ClientSettings = {}): Promise<number> {
    const output = await this.#driver.run(
      TOOLS.producerPerformance,
      ...["--bootstrap-server", this.#system.bootstrap, "--topic", this.name, "--num-records", records],
      ...["--payload-file", this.#payloadFile, "--throughput", -1],
      ...["--command-property", ...assignments({ ...PRODUCER, ...settings })],
    );
    const [, sent, rate] = /^(\d+) records sent, ([\d.]+) records\/sec.*99\.9th/m.exec(output) ?? [];
    if (Number(sent) !== records) throw this.#failure(`took ${sent} of ${records} records:\n${output}`);
    this.#written += records;
    return Number(rate);
  }

  /** Runs ConsumerPerformance over all that was written, and gives its records a second once it has joined. */
  async consume(): Promise<number> {
    const output = await this.#driver.run(
      TOOLS.consumerPerformance,
      ...["--bootstrap-server", this.#system.bootstrap, "--topic", this.name, "--num-records", this.#written],
      ...["--group", `readers-${randomBytes(6).toString("hex")}`],
      ...assignments(CONSUMER).flatMap((assignment) => ["--command-property", assignment]),
    );
    const [names = [], values = []] = output.split("\n").map((line) => line.split(", "));
    const column = (name: string): number => Number(values[names.indexOf(name)]);
    if (column("data.consumed.in.nMsg") !== this.#written)
      throw this.#failure(`did not give ${this.#written} records:\n${output}`);
    return column("fetch.nMsg.sec");
  }

  /** Connects a producer, and lends out a function that writes one record to each partition. */
  async withProbe<Result>(
    requestTimeoutMs: number,
    use: (write: () => Promise<void>) => Promise<Result>,
  ): Promise<Result> {
    const write = async (): Promise<void> => {
      await this.#driver.run("Probe", "write");
      this.#written += this.#shape.partitions;
    };
    await this.#driver.run(
      "Probe",
      "open",
      this.#system.bootstrap,
      this.name,
      this.#payloadFile,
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

  /** Checks that what was written reads back. Then deletes it, so that it is not flushed during a later run. */
  async verifyAndDelete(): Promise<void> {
    const read = Number(
      await this.#driver.run("ReadBack", this.#system.bootstrap, this.name, this.#payloadFile),
    );
    if (read !== this.#written)
      throw this.#failure(`acknowledged ${this.#written} records and holds ${read}.`);
    await this.#administer("delete");
    const folders = (): string[] => this.#system.brokers.flatMap(({ logDir }) => readdirSync(logDir));
    await until(() => !folders().some((folder) => folder.startsWith(this.name)), DELETE_TIMEOUT_MS);
  }

  #administer(command: string, ...args: number[]): Promise<string> {
    return this.#driver.run("Topics", this.#system.bootstrap, command, this.name, ...args);
  }

  #failure(what: string): Error {
    return new Error(`${this.#system.name} ${what}`);
  }
}

function assignments(settings: ClientSettings): string[] {
  return Object.entries(settings).map(([name, value]) => `${name}=${value}`);
}
