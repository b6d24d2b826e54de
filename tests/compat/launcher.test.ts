import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { MillraceCommand, readClusterFile, until } from "../harness/index.ts";
import { ensureDebianPackage } from "../harness/install/index.ts";

const scratch = mkdtempSync(join(tmpdir(), "millrace-dev-"));
const started: MillraceCommand[] = [];
const NO_JAVA = { PATH: scratch, JAVA_HOME: "" };
beforeAll(() => ensureDebianPackage("procps", "ps"), 600_000);
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

function dev(folder, flags = [], env = {}) {
  const dataDir = join(scratch, folder);
  const command = new MillraceCommand(["dev", "--port", "0", "--data-dir", dataDir, ...flags], { env });
  started.push(command);
  return { command, dataDir, serving: () => command.serving(dataDir), file: () => readClusterFile(dataDir) };
}

const endAll = () => Promise.all(started.splice(0).map((command) => command.end()));
const entry = (file, role, id) => file?.processes.find((one) => one.role === role && one.id === id);

/** A zombie counts as gone: who reaps an orphan is up to the machine. */
function running({ processes }) {
  const table = execFileSync("ps", ["-A", "-o", "pid=,stat="], { encoding: "utf8" });
  return processes.filter(({ pid }) => new RegExp(`^ *${pid} +[^Z ]`, "m").test(table));
}

/** Produces one record, with no retry to hide a cluster that is not ready, and gives its offset. */
async function produce(bootstrap) {
  const kafka = new Kafka({
    brokers: bootstrap.split(","),
    logLevel: logLevel.NOTHING,
    retry: { retries: 0 },
  });
  const [admin, producer] = [
    kafka.admin(),
    kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner }),
  ];
  try {
    await Promise.all([admin.connect(), producer.connect()]);
    await admin.createTopics({ topics: [{ topic: "t", numPartitions: 1 }] });
    await admin.fetchOffsets({ groupId: "g", topics: ["t"] });
    const [{ baseOffset }] = await producer.send({ topic: "t", messages: [{ value: "v" }] });
    return Number(baseOffset);
  } finally {
    await Promise.all([admin.disconnect(), producer.disconnect()]);
  }
}

describe("a cluster on ZooKeeper", () => {
  let first: ReturnType<typeof dev>;
  afterAll(endAll);

  test("serves as soon as cluster.json appears", async () => {
    first = dev("full", ["--brokers", "2", "--controllers", "2"]);
    const file = await first.serving();
    expect(await produce(file.bootstrap)).toBe(0);
    expect(file.bootstrap).toMatch(/^127\.0\.0\.1:\d+,127\.0\.0\.1:\d+$/);
    expect(file.zookeeper).toMatch(/^127\.0\.0\.1:\d+$/);
    expect(
      running(file)
        .map(({ role, id }) => `${role} ${id}`)
        .sort(),
    ).toEqual([
      "broker 1",
      "broker 2",
      "controller 1",
      "controller 2",
      "coordinator 1",
      "gateway 1",
      "zookeeper 1",
    ]);
    expect(first.command.stdout).toContain(file.bootstrap);
    expect((await fetch(`${file.gateway.http}/readyz`)).status).toBe(200);
    expect(file.gateway.grpc).toMatch(/^127\.0\.0\.1:\d+$/);
    expect(readdirSync(join(first.dataDir, "logs"))).toContain("broker-2.log");
  });

  test("refuses a second launcher on its folder, and is left as it was", async () => {
    const before = first.file();
    const { command } = dev("full");
    expect(await command.exited).toBe(1);
    expect(command.stderr).toMatch(/^.*is in use by another millrace dev.*\n$/);
    expect(first.file()).toEqual(before);
  });

  test.each(["broker", "zookeeper"])("starts a killed %s again on the same ports", async (role) => {
    const before = first.file();
    const old = entry(before, role, 1);
    process.kill(old.pid, "SIGKILL");
    await until(() => ![old.pid, undefined].includes(entry(first.file(), role, 1)?.pid));
    await until(async () => (await fetch(`${entry(before, "broker", 1).health}/readyz`)).ok);
    expect(first.file()).toMatchObject({ bootstrap: before.bootstrap, zookeeper: before.zookeeper });
    await until(async () => (await produce(entry(before, "broker", 1).address)) > 0);
  });

  test("is joined by a service run on its own, from a file, a variable and a flag", async () => {
    const config = join(scratch, "controller.properties");
    writeFileSync(config, "node.id=1\nlog.level=silent\n");
    const env = { MILLRACE_ZOOKEEPER_CONNECT: first.file().zookeeper, MILLRACE_LOG_LEVEL: "info" };
    const command = new MillraceCommand(["controller", config, "--override", "node.id=9"], { env });
    started.push(command);
    await until(() => command.stdout.includes('"Started"'));
    const { serviceId, health } = JSON.parse(command.stdout.split("\n")[0]);
    expect(serviceId).toBe(9);
    await until(async () => (await fetch(`http://${health}/readyz`)).ok);
    expect(await command.end()).toBe(0);
  });

  test.runIf(process.platform === "linux").each([
    [{}, "--max-semi-space-size=2", "2"],
    [{ NODE_OPTIONS: "--max-semi-space-size=4" }, undefined, "2"],
    [{ MALLOC_ARENA_MAX: "4" }, "--max-semi-space-size=2", "4"],
  ])(
    "gives a service that is run on its own with %j the memory settings that it lacks",
    async (given, flag, arenas) => {
      const env = { NODE_OPTIONS: undefined, MALLOC_ARENA_MAX: undefined, ...given };
      const connect = `zookeeper.connect=${first.file().zookeeper}`;
      const command = new MillraceCommand(["controller", "--set", connect, "--set", "broker.id=-1"], { env });
      started.push(command);
      await until(() => command.stdout.includes('"Started"'));
      const read = (name) => readFileSync(`/proc/${command.child.pid}/${name}`, "utf8").split("\0");
      expect(read("cmdline").find((arg) => arg.includes("semi-space"))).toBe(flag);
      expect(read("environ")).toContain(`MALLOC_ARENA_MAX=${arenas}`);
      expect([await command.end(), command.stderr]).toEqual([0, ""]);
    },
  );

  test("stops whole on Ctrl-C", async () => {
    const file = first.file();
    expect(await first.command.end("SIGINT")).toBe(0);
    expect(running(file)).toEqual([]);
    expect(first.file()).toBeUndefined();
  });

  test("keeps its data, and leaves no child when killed, not even a paused one", async () => {
    const second = dev("full", ["--brokers", "2"]);
    const file = await second.serving();
    expect(await produce(file.bootstrap)).toBeGreaterThanOrEqual(3);
    process.kill(entry(file, "broker", 1).pid, "SIGSTOP");
    await second.command.end("SIGKILL");
    await until(() => running(file).length === 0 && second.file() === undefined);
  });

  test("is not given another store when Java has gone", async () => {
    const { command } = dev("full", [], NO_JAVA);
    expect(await command.exited).toBe(1);
    expect(command.stderr).toContain("was made with ZooKeeper");
  });
});

describe("other ways to start", () => {
  afterEach(endAll);

  test("with no Java a new folder gets the embedded store, which --embedded then runs in one process", async () => {
    const first = dev("no-java", ["--brokers", "1", "--no-restart"], NO_JAVA);
    const file = await first.serving();
    expect(first.command.stdout).toContain("gets the embedded store");
    expect(await produce(file.bootstrap)).toBe(0);

    process.kill(entry(file, "coordinator", 1).pid, "SIGKILL");
    await until(() => entry(first.file(), "coordinator", 1) === undefined);
    expect(await first.command.end()).toBe(0);
    expect(first.command.stdout).toContain("Leaving coordinator 1 down");

    const second = dev("no-java", ["--brokers", "1", "--embedded"]);
    const { bootstrap, processes } = await second.serving();
    expect(new Set(processes.map(({ pid }) => pid))).toEqual(new Set([second.command.child.pid]));
    expect(await produce(bootstrap)).toBe(1);
  });

  test("a Kafka server's own file works, and its log folder is left alone", async () => {
    const config = join(scratch, "server.properties");
    const lines = [
      "\ufeffprocess.roles=broker,controller",
      "node.id=5",
      "listeners=PLAINTEXT://127.0.0.1:9092,\\",
      "  CONTROLLER://127.0.0.1:9093",
      "controller.listener.names=CONTROLLER",
      "background.threads = 8",
      `log.dirs=${join(scratch, "kafka-logs")}`,
    ];
    writeFileSync(config, lines.join("\r\n"), "utf16le");
    const { command, serving } = dev("config", ["--brokers", "1", "--embedded", "--config", config]);
    expect(await produce((await serving()).bootstrap)).toBe(0);
    expect(command.stderr).toContain("no meaning in Millrace: process.roles, background.threads.");
    expect(existsSync(join(scratch, "kafka-logs"))).toBe(false);
  });

  test.each([
    [
      "num.partitions=0",
      /^--set: num\.partitions: "0" is not allowed\. It must be a whole number from 1 .*\n$/,
    ],
    ["num.partitons=3", /^--set: .* Did you mean num\.partitions\?\n$/],
  ])("--set %s fails before anything starts", async (pair, message) => {
    const { command, dataDir } = dev("never", ["--set", pair]);
    expect(await command.exited).toBe(1);
    expect(command.stderr).toMatch(message);
    expect(existsSync(dataDir)).toBe(false);
  });

  test("a port in use ends the start with one line", async () => {
    const holder = createServer().listen(0, "127.0.0.1");
    onTestFinished(() => holder.close());
    await once(holder, "listening");
    const { port } = holder.address();
    const freeGateway = ["--set", "gateway.http.port=0", "--set", "gateway.grpc.port=0"];
    const { command, file } = dev(
      "taken",
      ["--brokers", "1", "--port", String(port), ...freeGateway],
      NO_JAVA,
    );
    expect(await command.exited).toBe(1);
    expect(command.stderr).toMatch(new RegExp(`^broker 1 stopped: .*:${port} is already in use.*\n$`));
    expect(file()).toBeUndefined();
  });
});
