import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { startCluster } from "@millrace/cli/testing";
import { releasePath } from "@millrace/runtime";
import { Kafka, logLevel, Partitioners } from "kafkajs";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../harness/index.ts";

const BUILT_MODULE = JSON.stringify(pathToFileURL(releasePath("dist", "testing.js")));

/** Rejects unless the program ends by itself. */
const runProgram = (program) =>
  promisify(execFile)(process.execPath, ["--input-type=module", "-e", program], { timeout: 30_000 });

test("records survive each broker being stopped and started, and a group reads them", async () => {
  const cluster = await startCluster({ brokers: 3 });
  const kafka = new Kafka({
    brokers: cluster.brokers,
    logLevel: logLevel.NOTHING,
    retry: { initialRetryTime: 20, retries: 10 },
  });
  const producer = kafka.producer({ createPartitioner: Partitioners.DefaultPartitioner });
  const consumer = kafka.consumer({ groupId: "g", maxWaitTimeInMs: 50 });
  onTestFinished(async () => {
    await Promise.all([producer.disconnect(), consumer.disconnect()]);
    await cluster.stop();
  });

  await producer.connect();
  await producer.send({ topic: "t", messages: [{ value: "0" }] });
  for (const id of [1, 2, 3]) {
    await cluster.stopBroker(id);
    await producer.send({ topic: "t", messages: [{ value: String(id) }] });
    await cluster.startBroker(id);
  }

  const values = [];
  await consumer.subscribe({ topic: "t", fromBeginning: true });
  await consumer.run({ eachMessage: async ({ message }) => void values.push(String(message.value)) });
  await until(() => values.length >= 4);
  expect(values).toEqual(["0", "1", "2", "3"]);
  await expect(cluster.stopBroker(4)).rejects.toThrow("There is no broker 4");
});

test("the built module leaves no handle and no file, so its process ends by itself", async () => {
  const program = `
    import { startCluster } from ${BUILT_MODULE};
    const cluster = await startCluster({ brokers: 2 });
    await cluster.stop();
    console.log(cluster.dataDir);`;
  const { stdout, stderr } = await runProgram(program);
  expect(stderr).toBe("");
  expect(stdout).toMatch(/^\S*millrace-\S+\n$/);
  expect(existsSync(stdout.trim())).toBe(false);
});

test("a bad option is refused", async () => {
  await expect(startCluster({ brokers: 0 })).rejects.toThrow("from 1 to 32");
  await expect(startCluster({ settings: { "num.partitions": "many" } })).rejects.toThrow("num.partitions");
});

test("a start that fails gives the cause, and leaves no handle either", async () => {
  const program = `
    import { startCluster } from ${BUILT_MODULE};
    await startCluster({ settings: { "bootstrap.admin.username": "admin" } }).catch(({ message }) => console.log(message));`;
  const { stdout } = await runProgram(program);
  expect(stdout).toMatch(/^controller 1 stopped: .*bootstrap\.admin\.password/);
});
