import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { runJava, startJava, TOOLS } from "../../harness/java/index.ts";
import { ClientShell } from "./client-shell.ts";

const cluster = useCluster();
let java: ClientShell;
beforeAll(async () => {
  java = await ClientShell.start(cluster.bootstrap);
});
afterAll(() => java.stop());

const QUICK_HEARTBEAT = "heartbeat.interval.ms=200";
const numbers = (from, to) => Array.from({ length: to - from }, (_, i) => from + i);
const send = (topic, from, to) => java.run("send", topic, ...numbers(from, to).map((n) => `k${n}=${n}`));
const received = (...names) =>
  names.flatMap((name) => java.events(name, "record").map(Number)).sort((a, b) => a - b);

async function shareEvenly(...names) {
  await until(() => names.every((name) => java.partitionsOf(name).length === 4 / names.length));
  expect(names.flatMap((name) => java.partitionsOf(name)).sort()).toEqual([0, 1, 2, 3]);
}

test.each(["Range", "RoundRobin", "Sticky", "CooperativeSticky"])(
  "consumers share a topic and hand it over with the %s assignor",
  async (assignor) => {
    const [a, b] = [`${assignor}-a`, `${assignor}-b`];
    const strategy = `partition.assignment.strategy=org.apache.kafka.clients.consumer.${assignor}Assignor`;
    const join = (name) =>
      java.run("join", name, assignor, `group.id=${assignor}`, strategy, QUICK_HEARTBEAT);
    await java.run("create", assignor, 4);
    await join(a);
    await shareEvenly(a);
    await send(assignor, 0, 100);
    await until(() => received(a).length >= 100);
    await join(b);
    await shareEvenly(a, b);
    expect(java.events(a, "revoked")).toHaveLength(assignor === "CooperativeSticky" ? 2 : 4);

    await send(assignor, 100, 200);
    await until(() => received(a, b).length >= 200);
    await java.run("close", a);
    await shareEvenly(b);
    await send(assignor, 200, 300);
    await until(() => received(a, b).length >= 300);
    await java.run("close", b);
    expect(received(a, b)).toEqual(numbers(0, 300));
  },
);

test("a static member restarts with no rebalance, and a second with its id fences it", async () => {
  const join = (name, id) =>
    java.run("join", name, "static", "group.id=static", `group.instance.id=${id}`, QUICK_HEARTBEAT);
  await java.run("create", "static", 4);
  await join("leader", "one");
  await shareEvenly("leader");
  await join("other", "two");
  await shareEvenly("leader", "other");
  const generations = java.events("other", "generation");

  await java.run("close", "leader");
  await join("restarted", "one");
  await shareEvenly("restarted", "other");
  await join("twin", "one");
  await until(() => java.events("restarted", "failed").length > 0);
  expect(java.events("restarted", "failed")).toEqual(["FencedInstanceIdException"]);
  await shareEvenly("twin", "other");
  expect(java.events("other", "generation")).toEqual(generations);
  for (const name of ["twin", "other"]) await java.run("close", name);
});

test("with default settings, a group resumes from its commits after the whole cluster restarts", async () => {
  const join = (name) => java.run("join", name, "durable", "group.id=durable");
  await java.run("create", "durable", 4);
  await Promise.all([join("first"), join("second")]);
  await shareEvenly("first", "second");
  await send("durable", 0, 100);
  await until(() => received("first", "second").length >= 100);
  for (const name of ["first", "second"]) await java.run("close", name);
  await send("durable", 100, 150);

  await cluster.restartAll();
  await send("durable", 150, 200);
  await join("third");
  await until(() => received("third").length >= 100);
  await java.run("close", "third");
  expect(received("first", "second")).toEqual(numbers(0, 100));
  expect(received("third")).toEqual(numbers(100, 200));
});

test("Kafka's formatters read the internal topics", async () => {
  const perf = [
    "--topic",
    "durable",
    "--num-records",
    "1",
    "--record-size",
    "1",
    "--throughput",
    "-1",
    "--transactional-id",
    "formatted",
  ];
  await runJava(TOOLS.producerPerformance, [...perf, "--bootstrap-server", cluster.bootstrap]);
  async function format(topic, formatter, check) {
    const args = ["--bootstrap-server", cluster.bootstrap, "--topic", topic, "--from-beginning"];
    const tool = await startJava(TOOLS.consoleConsumer, [
      ...args,
      "--formatter",
      `org.apache.kafka.tools.consumer.${formatter}MessageFormatter`,
    ]);
    const printed = () =>
      JSON.parse(`[${tool.stdout.replaceAll("}{", "},{")}]`).map(({ key, value }) => ({
        ...key.data,
        ...value?.data,
      }));
    await vi.waitFor(() => check(printed()), 60_000).finally(() => tool.kill());
  }

  await format("__consumer_offsets", "Offsets", (offsets) => {
    const last = new Map(
      offsets.filter(({ group }) => group === "durable").map(({ partition, offset }) => [partition, offset]),
    );
    expect([...last.values()].reduce((sum, offset) => sum + offset, 0)).toBe(200);
  });
  await format("__consumer_offsets", "GroupMetadata", (groups) => {
    const members = [{ groupInstanceId: "two" }, { groupInstanceId: "one" }];
    expect(groups.findLast(({ group }) => group === "static")).toMatchObject({
      protocolType: "consumer",
      protocol: "range",
      members,
    });
  });
  await format("__transaction_state", "TransactionLog", (transactions) => {
    const states = ["Empty", "Ongoing", "PrepareCommit", "CompleteCommit"];
    expect(transactions).toMatchObject(
      states.map((transactionStatus) => ({ transactionalId: "formatted", transactionStatus })),
    );
    expect(transactions.at(-1)).toMatchObject({ producerEpoch: 1, clientTransactionVersion: 2 });
  });
});
