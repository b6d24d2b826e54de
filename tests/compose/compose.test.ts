import { createRequire } from "node:module";
import { dirname } from "node:path";
import { Client } from "@millrace/client";
import { until } from "@millrace/runtime/testing";
import { Kafka, logLevel } from "kafkajs";
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished, vi } from "vitest";
import { compose, containers, docker, IMAGE, metricOf, NETWORK } from "./engine.ts";
import { Writer } from "./writer.ts";

const WAIT_MS = 120_000;
const TOPIC = "orders";
const BROKERS = ["broker-1", "broker-2", "broker-3"];
const SERVICES = [...BROKERS, "controller-1", "controller-2", "coordinator-1", "coordinator-2", "gateway"];

let connections = 0;
const writers = [];

/** Each starts from another broker, so that a broker that is down holds up only some. */
function connect() {
  const ports = [0, 1, 2].map((step) => 9092 + ((connections + step) % 3));
  connections++;
  const brokers = ports.map((port) => `localhost:${port}`);
  return new Kafka({
    brokers,
    logLevel: logLevel.NOTHING,
    requestTimeout: 5000,
    enforceRequestTimeout: true,
    retry: { retries: 2 },
  });
}

async function withAdmin(work) {
  const admin = connect().admin();
  try {
    await admin.connect();
    return await work(admin);
  } finally {
    await admin.disconnect();
  }
}

async function partitions() {
  const { topics } = await withAdmin((admin) => admin.fetchTopicMetadata({ topics: [TOPIC] }));
  return topics[0].partitions;
}

const leader = async () => `broker-${(await partitions())[0].leader}`;
const writesGoOn = () => Promise.all(writers.map((writer) => writer.progress()));
const containerOf = async (service) => (await containers())[service];

/** Each look starts the docker command twice, so it is not repeated too often. */
async function whole() {
  const isHealthy = ({ State }) => State.Running && State.Health.Status === "healthy";
  const unhealthy = async () =>
    Object.entries(await containers()).flatMap(([service, each]) => (isHealthy(each) ? [] : service));
  await vi.waitFor(async () => expect(await unhealthy()).toEqual([]), { timeout: WAIT_MS, interval: 500 });
}

async function inSync() {
  await until(
    async () => (await partitions().catch(() => undefined))?.every(({ isr }) => isr.length === 3),
    WAIT_MS,
  );
}

beforeAll(async () => {
  await compose("down", "--volumes");
  await compose("up", "--build", "--detach");
  await whole();
  await withAdmin((admin) => admin.createTopics({ topics: [{ topic: TOPIC, numPartitions: 3 }] }));
});
beforeEach(({ onTestFailed }) =>
  onTestFailed(async () => console.error(await compose("logs", "--tail", "25"))),
);
afterAll(async () => {
  await Promise.all(writers.map((writer) => writer.stop()));
  await compose("down", "--volumes");
});

it("every service runs from one image, not as root, logs JSON, and is published on 127.0.0.1 only", async () => {
  const all = await containers();
  expect(Object.keys(all).sort()).toEqual([...SERVICES, "zookeeper"]);
  expect(new Set(SERVICES.map((service) => all[service].Image)).size).toBe(1);
  expect(await docker("exec", all["broker-1"].Id, "id", "-u")).toBe("1000");

  const bindings = Object.values(all).flatMap(({ NetworkSettings }) =>
    Object.values(NetworkSettings.Ports).flatMap((each) => each ?? []),
  );
  expect(bindings.map(({ HostIp, HostPort }) => `${HostIp}:${HostPort}`).sort()).toEqual(
    [50051, 8082, 9092, 9093, 9094].map((port) => `127.0.0.1:${port}`),
  );
  for (const service of SERVICES) {
    const lines = (await docker("logs", all[service].Id)).split("\n").map((line) => JSON.parse(line));
    expect(lines).toContainEqual(expect.objectContaining({ service: service.split("-")[0], msg: "Started" }));
  }
});

it("a Kafka client on the host writes to three replicas with no set-up", async () => {
  writers.push(...[0, 1, 2].map((partition) => new Writer(connect, TOPIC, partition)));
  await writesGoOn();
  expect((await partitions()).map(({ replicas }) => replicas.toSorted())).toEqual(Array(3).fill([1, 2, 3]));
});

it("the gateway answers the host on both ports, and the command inside its container", async () => {
  expect(await (await fetch("http://127.0.0.1:8082/topics")).json()).toContain(TOPIC);
  expect(await (await fetch("http://127.0.0.1:8082/")).text()).toMatch(/^<!doctype html>/i);
  const client = new Client({ gateway: "localhost:50051" });
  onTestFinished(() => client.close());
  expect((await client.admin.listTopics()).topics.map(({ name }) => name)).toEqual([TOPIC]);
  const listed = await compose("exec", "-T", "gateway", "millrace", "topics", "--list");
  expect(listed.split("\n")).toEqual(["__consumer_offsets", "__transaction_state", TOPIC]);
});

let fromContainer = [];

it("a Kafka client in another container writes to every broker, and reaches the gateway by name", async () => {
  const library = dirname(createRequire(import.meta.url).resolve("kafkajs"));
  const program = `
    const { Kafka } = require("/kafkajs");
    (async () => {
      const producer = new Kafka({ brokers: ["broker-1:9092"], logLevel: 0 }).producer();
      await producer.connect();
      const messages = [0, 1, 2].map((partition) => ({ partition, value: "from a container" }));
      const replies = await producer.send({ topic: "${TOPIC}", messages });
      await producer.disconnect();
      console.log(JSON.stringify({ replies, gateway: (await fetch("http://gateway:8082/readyz")).status }));
    })();`;
  const flags = ["--rm", "--network", NETWORK, "--volume", `${library}:/kafkajs:ro`, "--entrypoint", "node"];
  const { replies, gateway } = JSON.parse(await docker("run", ...flags, IMAGE, "--eval", program));
  expect(replies.map(({ errorCode }) => errorCode)).toEqual([0, 0, 0]);
  expect(gateway).toBe(200);
  fromContainer = replies.map(({ partition, baseOffset }) => `${partition}@${baseOffset}=from a container`);
});

it("writes go on when a leader's container is killed, and it is healthy again only once it is in sync", async () => {
  const victim = await leader();
  const { Id } = await containerOf(victim);
  await docker("kill", Id);
  await writesGoOn();
  expect(await leader()).not.toBe(victim);
  await docker("start", Id);
  await whole();
  expect((await partitions()).map(({ isr }) => isr.length)).toEqual([3, 3, 3]);
});

it("the standby takes over when the active controller's container is killed", async () => {
  const all = await containers();
  const pair = [all["controller-1"], all["controller-2"]];
  const isActive = async (container) => (await metricOf(container, "millrace_controller_active")) === 1;
  const [active, standby] = (await isActive(pair[0])) ? pair : pair.toReversed();
  expect([await isActive(active), await isActive(standby)]).toEqual([true, false]);

  await docker("kill", active.Id);
  await until(() => isActive(standby), WAIT_MS);
  await writesGoOn();
  await docker("start", active.Id);
  await whole();
});

it("writes go on when a leader is cut off the network, and it rejoins from a new address", async () => {
  const victim = await leader();
  const addressOf = async () => (await containerOf(victim)).NetworkSettings.Networks[NETWORK].IPAddress;
  const { Id } = await containerOf(victim);
  const oldAddress = await addressOf();
  await docker("network", "disconnect", NETWORK, Id);
  // The engine hands out the lowest free address, so this takes the broker's.
  const neighbour = await docker(
    "run",
    "--detach",
    "--network",
    NETWORK,
    "--entrypoint",
    "sleep",
    IMAGE,
    "600",
  );
  onTestFinished(() => docker("rm", "--force", neighbour));
  await writesGoOn();
  expect(await leader()).not.toBe(victim);

  await docker("network", "connect", "--alias", victim, NETWORK, Id);
  expect(await addressOf()).not.toBe(oldAddress);
  await inSync();
  // As the preferred leader it gets its partition back, whose ISR stays whole only if the others reach it.
  await until(async () => (await leader().catch(() => undefined)) === victim, WAIT_MS);
  await writesGoOn();
  await inSync();
});

it("a service whose process ends is started again", async () => {
  const { Id } = await containerOf("coordinator-1");
  await docker("exec", Id, "bash", "-c", "kill 1");
  await until(async () => (await containerOf("coordinator-1")).RestartCount === 1, WAIT_MS);
  await whole();
});

it("after down and up, every acknowledged record is at its offset", async () => {
  await compose("stop");
  const stopped = await containers();
  expect(SERVICES.filter((service) => stopped[service].State.ExitCode !== 0)).toEqual([]);
  await compose("down");
  await compose("up", "--detach");
  await whole();
  await writesGoOn();
  await Promise.all(writers.map((writer) => writer.stop()));

  const stored = new Set();
  const consumer = connect().consumer({ groupId: "audit", maxWaitTimeInMs: 200 });
  onTestFinished(() => consumer.disconnect());
  await consumer.subscribe({ topic: TOPIC, fromBeginning: true });
  await consumer.run({
    eachMessage: async ({ partition, message }) =>
      void stored.add(`${partition}@${message.offset}=${message.value}`),
  });
  const ends = await withAdmin((admin) => admin.fetchTopicOffsets(TOPIC));
  await until(() => stored.size >= ends.reduce((sum, { high }) => sum + Number(high), 0), WAIT_MS);

  const fromHost = writers.flatMap(({ partition, acknowledged }) =>
    acknowledged.map(([offset, value]) => `${partition}@${offset}=${value}`),
  );
  expect(fromContainer).toHaveLength(3);
  expect([...fromHost, ...fromContainer].filter((record) => !stored.has(record))).toEqual([]);
  console.log(`All ${fromHost.length + fromContainer.length} acknowledged records were found.`);
});
