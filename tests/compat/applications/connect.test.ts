import { appendFile, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { releasePath } from "@millrace/runtime";
import { Kafka, logLevel } from "kafkajs";
import { expect, onTestFailed, onTestFinished, test } from "vitest";
import { until, useCluster } from "../../harness/index.ts";
import { freePorts, startKafka, TOOLS } from "../../harness/java/index.ts";
import { ClientShell } from "./client-shell.ts";
import { startConnect } from "./connect-process.ts";

const cluster = useCluster();
const WAIT = { timeout: 60_000, interval: 250 };
/** Scanning all of Kafka's jars for plugins would take most of the test's time. */
const QUICK_START = { "plugin.discovery": "service_load" };

async function startWith(tool, name, settings) {
  const file = join(cluster.dataDir, name);
  await writeFile(
    file,
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(""),
  );
  const java = await startConnect(tool, file);
  onTestFailed(() => console.error(java.stderr.slice(-5000)));
  onTestFinished(async () => void (await java.kill()));
  return java;
}

async function shellFor(bootstrap) {
  const shell = await ClientShell.start(bootstrap);
  onTestFinished(() => shell.stop());
  return shell;
}

test("distributed Connect copies a file through a topic, and a new worker carries on where the last stopped", async () => {
  const [source, sink] = [join(cluster.dataDir, "source.txt"), join(cluster.dataDir, "sink.txt")];
  const lines = (from) => Array.from({ length: 500 }, (_, i) => `line ${from + i}\n`).join("");
  const copied = () => readFile(sink, "utf8");
  const url = `http://127.0.0.1:${(await freePorts(1))[0]}`;
  const startWorker = () =>
    startWith(TOOLS.connectDistributed, "worker.properties", {
      ...QUICK_START,
      "bootstrap.servers": cluster.bootstrap,
      listeners: url,
      "group.id": "workers",
      "key.converter": "org.apache.kafka.connect.storage.StringConverter",
      "value.converter": "org.apache.kafka.connect.storage.StringConverter",
      "config.storage.topic": "connect-configs",
      "offset.storage.topic": "connect-offsets",
      "status.storage.topic": "connect-status",
      "exactly.once.source.support": "enabled",
    });
  async function addConnector(name, config) {
    const request = {
      method: "PUT",
      headers: { "content-type": "application/json" },
      body: JSON.stringify(config),
    };
    const status = async () => (await fetch(`${url}/connectors/${name}/config`, request)).status;
    await expect.poll(status, WAIT).toBeOneOf([200, 201]);
  }

  await writeFile(source, lines(0));
  const worker = await startWorker();
  await addConnector("source", { "connector.class": "FileStreamSource", file: source, topic: "lines" });
  await addConnector("sink", { "connector.class": "FileStreamSink", file: sink, topics: "lines" });
  await expect.poll(copied, WAIT).toBe(lines(0));

  await worker.stop();
  await appendFile(source, lines(500));
  await startWorker();
  await expect.poll(copied, WAIT).toBe(lines(0) + lines(500));
});

async function documentedMirrorSettings() {
  const page = await readFile(releasePath("docs/operate/migration.md"), "utf8");
  const [, file] = /```properties\n(.*?)```/s.exec(page);
  return Object.fromEntries([...file.matchAll(/^ *(\S+) = (.*)$/gm)].map(([, key, value]) => [key, value]));
}

async function writeAborted(bootstrap, topic) {
  const kafka = new Kafka({ brokers: [bootstrap], logLevel: logLevel.NOTHING });
  const producer = kafka.producer({ transactionalId: "aborter", maxInFlightRequests: 1 });
  await producer.connect();
  const transaction = await producer.transaction();
  await transaction.send({ topic, messages: [{ key: "aborted", value: "aborted" }] });
  await transaction.abort();
  await producer.disconnect();
}

test("MirrorMaker 2 copies a topic's committed records and a group's offsets from Kafka, and the group resumes on Millrace", async () => {
  const kafka = await startKafka();
  onTestFinished(() => kafka.stop());
  const [before, after] = await Promise.all([shellFor(kafka.bootstrap), shellFor(cluster.bootstrap)]);
  const records = Array.from({ length: 300 }, (_, i) => `k${i}=${i}`);
  await before.run("create", "orders", 1);
  await before.run("send", "orders", ...records.slice(0, 200));
  await before.run("commit", "billing", "orders", 0, 200);

  await startWith(TOOLS.mirrorMaker, "mirror.properties", {
    ...(await documentedMirrorSettings()),
    "kafka.bootstrap.servers": kafka.bootstrap,
    "millrace.bootstrap.servers": cluster.bootstrap,
    "millrace.plugin.discovery": QUICK_START["plugin.discovery"],
    "millrace.offset.flush.interval.ms": 1000,
  });
  await expect.poll(() => after.run("offsets", "billing"), WAIT).toEqual(["orders-0=200"]);
  await writeAborted(kafka.bootstrap, "orders");
  await before.run("send", "orders", ...records.slice(200));
  await expect.poll(() => after.run("read", "orders"), WAIT).toEqual(records);

  await after.run("join", "moved", "orders", "group.id=billing");
  await until(() => after.events("moved", "record").length >= 100);
  expect(after.events("moved", "record")).toEqual(records.slice(200).map((record) => record.split("=")[1]));
});
