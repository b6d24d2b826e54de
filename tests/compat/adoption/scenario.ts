import { createHash } from "node:crypto";
import { appendFileSync, existsSync, readdirSync, readFileSync, statSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Role } from "@millrace/metadata";
import { errorMessage, invariant, loadSettings, systemClock } from "@millrace/runtime";
import { testHost } from "@millrace/runtime/testing";
import { openStore, readTrees, type Session } from "@millrace/zookeeper";
import { expect } from "vitest";
import {
  AdoptionCluster,
  type AdoptionClusterOptions,
  type Machine,
  type Properties,
} from "../../harness/adoption.ts";
import { until } from "../../harness/index.ts";
import { compileJava, type JavaProcess, startJava } from "../../harness/java/index.ts";

const FETCH_WAIT_MS = 200;
const COMMAND_TIMEOUT_MS = 120_000;

const propertiesOf = ({ addresses: [internal, client] }: Machine): Properties => ({
  listeners: `INTERNAL://${internal},CLIENT://${client}`,
  "listener.security.protocol.map": "INTERNAL:PLAINTEXT,CLIENT:SASL_PLAINTEXT",
  "inter.broker.listener.name": "INTERNAL",
  "sasl.enabled.mechanisms": "SCRAM-SHA-256",
  "listener.name.client.scram-sha-256.sasl.jaas.config":
    "org.apache.kafka.common.security.scram.ScramLoginModule required;",
  "authorizer.class.name": "kafka.security.authorizer.AclAuthorizer",
  "super.users": "User:ANONYMOUS",
  "password.encoder.secret": "encoder-secret",
  "auto.create.topics.enable": false,
  "num.replica.fetchers": 1,
  // The rest only save time and memory.
  "zookeeper.session.timeout.ms": 6000,
  "zookeeper.connection.timeout.ms": 60_000,
  "replica.fetch.wait.max.ms": FETCH_WAIT_MS,
  "replica.fetch.backoff.ms": 100,
  "controlled.shutdown.retry.backoff.ms": 100,
  "group.initial.rebalance.delay.ms": 0,
  "offsets.topic.num.partitions": 3,
  "transaction.state.log.num.partitions": 2,
  "log.cleaner.backoff.ms": 200,
  "log.cleaner.dedupe.buffer.size": 4 << 20,
  "log.index.size.max.bytes": 65_536,
});

/** A cluster that changes hands, and the one JVM of clients that runs throughout. */
export class Scenario {
  cluster!: AdoptionCluster;
  #script!: JavaProcess;
  #commands = 0;

  async start({ properties, jaas }: AdoptionClusterOptions): Promise<void> {
    const source = (name: string): URL => new URL(`${name}.java`, import.meta.url);
    const program = await compileJava(source("Script"), source("Load"));
    this.cluster = await AdoptionCluster.create({
      logDirs: 2,
      jaas,
      properties: (machine) => ({ ...propertiesOf(machine), ...properties(machine) }),
    });
    await this.cluster.startKafka("2.8.2");
    const servers = [this.cluster.bootstrap(0), this.cluster.bootstrap(1)];
    this.#script = await startJava(program, servers, { logLevel: "error" });
    await this.run("start");
    await this.run("fill-old-format");
  }

  async destroy(): Promise<void> {
    await this.#script?.kill();
    await this.cluster?.destroy();
  }

  /** Runs a command of Script.java. */
  async run(...words: (string | number)[]): Promise<string> {
    const number = ++this.#commands;
    this.#script.stdin.write(`${number} ${words.join(" ")}\n`);
    try {
      return (await this.#script.waitFor(new RegExp(`^#${number} (.*)\n`, "m"), COMMAND_TIMEOUT_MS))[1] ?? "";
    } catch (error) {
      throw new Error(`${words[0]}: ${errorMessage(error)}\n\n${this.cluster.output()}`);
    }
  }

  /** All that admin calls show, a line for each thing. */
  async describe(): Promise<string[]> {
    await this.run("progress");
    await this.run("settle");
    return (await this.run("describe")).split("\t");
  }

  get brokerIds(): number[] {
    const idIn = (dir = ""): string | undefined =>
      /broker\.id=(\d+)/.exec(readFileSync(join(dir, "meta.properties"), "utf8"))?.[1];
    return this.cluster.machines.map(({ logDirs }) => Number(idIn(logDirs[0])));
  }

  /** The paths of a machine's folders whose names match. */
  folders(index: number, pattern: RegExp): string[] {
    return this.#machine(index).logDirs.flatMap((dir) =>
      readdirSync(dir).flatMap((name) => (pattern.test(name) ? join(dir, name) : [])),
    );
  }

  /** Leaves a -future folder on the first machine. */
  async beginMove(topic: string): Promise<void> {
    await this.run("move", topic, String(this.brokerIds[0]), ...this.#machine(0).logDirs);
    await until(() => this.folders(0, new RegExp(`^${topic}-0.*-future$`)).length > 0);
  }

  async withSession<Result>(use: (session: Session) => Promise<Result>): Promise<Result> {
    const { env } = this.cluster;
    const flags = ["kafka.defaults.enable=true"];
    const { settings } = loadSettings({ file: this.#machine(0).file, environment: env, flags });
    const session = await openStore(testHost({ clock: systemClock }), settings, {
      isReadOnly: false,
    }).connect();
    return use(session).finally(() => session.close());
  }

  /** Every znode, and the hash and time of every file in the log folders. */
  async fingerprint(...otherDirs: string[]): Promise<object> {
    const znodes = await this.withSession(async (session) =>
      readTrees(
        session,
        ((await session.children("/")) ?? []).map((name) => `/${name}`),
      ),
    );
    const dirs = [...this.cluster.machines.flatMap(({ logDirs }) => logDirs), ...otherDirs];
    const files = dirs.flatMap((dir) =>
      readdirSync(dir, { recursive: true, encoding: "utf8" }).map((name) => {
        const path = join(dir, name);
        const stat = statSync(path);
        if (stat.isDirectory()) return path;
        return `${path} ${stat.mtimeMs} ${createHash("sha1").update(readFileSync(path)).digest("hex")}`;
      }),
    );
    return { znodes, files };
  }

  /** Runs `millrace` with these arguments, and expects it to fail with this message. */
  async expectRefusal(message: RegExp, ...args: string[]): Promise<void> {
    const { code, stdout, stderr } = await this.cluster.command(...args).exited;
    expect(stdout + stderr).toMatch(message);
    expect(code).toBe(1);
  }

  #machine(index: number): Machine {
    const machine = this.cluster.machines[index];
    invariant(machine, `there is a machine ${index}`);
    return machine;
  }

  #segmentOf(index: number): string {
    return join(this.folders(index, /^diverging-0$/)[0] ?? "", "00000000000000000000.log");
  }

  /**
   * Kills Kafka so that no two replicas of "diverging" agree. The first has records that nobody else got. The
   * second led last and loses the end of its file, as in a power cut. The third ends in half a batch.
   */
  async killKafkaInDisagreement(): Promise<void> {
    const [first, ...others] = this.cluster.brokers;
    await this.run("create-diverging", this.brokerIds.join());
    for (const { pid } of others) process.kill(pid, "SIGSTOP");
    // The fetches that they have sent would still be answered with new records.
    await sleep(3 * FETCH_WAIT_MS);
    for (const value of ["lost-1", "lost-2"]) await this.run("write-to-leader", value);
    await first?.kill();
    for (const { pid } of others) process.kill(pid, "SIGCONT");
    await this.run("write-to-all", "kept-1", "kept-2");
    await Promise.all(others.map((broker) => broker.kill()));
    expect(readFileSync(this.#segmentOf(0), "latin1")).toContain("lost-2");
    truncateSync(this.#segmentOf(1), statSync(this.#segmentOf(1)).size - 10);
    appendFileSync(this.#segmentOf(2), readFileSync(this.#segmentOf(2)).subarray(0, 30));

    await this.expectRefusal(/Kafka is still running: broker \d+, \d+ is/, "adopt", this.#machine(0).file);
    await this.withSession((session) =>
      until(async () => (await session.children("/brokers/ids"))?.length === 0),
    );
  }

  expectReplicasToAgree(): void {
    const [first, ...others] = [0, 1, 2].map((index) => readFileSync(this.#segmentOf(index)));
    for (const other of others) expect(other).toEqual(first);
    const [folder = ""] = this.folders(0, /^diverging-0$/);
    const setAside = readdirSync(folder).filter((name) => name.endsWith(".cut"));
    expect(setAside.map((name) => readFileSync(join(folder, name), "latin1")).join()).toContain("lost-2");
  }

  /** Adopts the stopped Kafka, starts Millrace, and checks that all of `before` is there. Gives what is there now. */
  async takeOver(before: string[], ...services: Role[][]): Promise<string[]> {
    const runs = await this.cluster.adopt();
    const saved = runs.flatMap(({ stdout }) => /znodes are saved in (\S+)\.$/m.exec(stdout)?.[1] ?? []);
    expect(saved.filter(existsSync)).toHaveLength(1);
    expect(JSON.parse(readFileSync(saved[0] ?? "", "utf8")).znodes).toHaveProperty([
      "/kafka-acl/Group/load 100%",
    ]);
    await this.cluster.startMillrace(...services);
    return this.#expectSame(before);
  }

  /** Adds to the cluster under Millrace, hands it back, and checks that Kafka 3.9 has all of it. */
  async handBack(round: string): Promise<void> {
    await this.run("fill", round);
    const before = await this.describe();
    await this.cluster.stop();
    await this.cluster.adopt("--undo");
    await this.cluster.startKafka("3.9.1");
    await this.#expectSame(before);
  }

  async #expectSame(before: string[]): Promise<string[]> {
    const after = await this.describe();
    // Topics may have gained ids, and "diverging" is created just before a kill.
    const isCompared = (line: string): boolean =>
      !line.includes(" diverging ") && (!line.startsWith("id ") || before.includes(line));
    expect(after.filter(isCompared)).toEqual(before.filter(isCompared));
    const producerIds = after.flatMap((line) => /^producer (\d+) /.exec(line)?.[1] ?? []);
    expect(new Set(producerIds).size).toBe(producerIds.length);
    await this.run("verify");
    return after;
  }

  /** Stops the load, and checks that it lost and repeated nothing. */
  async finish(): Promise<void> {
    const [plain, atomic] = (await this.run("finish")).split(" ").map(Number);
    expect(plain).toBeGreaterThan(100);
    expect(atomic).toBeGreaterThan(10);
  }
}
