import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DeleteRecords, DeleteTopics, ErrorCode } from "@millrace/protocol";
import { expect, onTestFinished, test } from "vitest";
import { Grpc } from "../../cluster/gateway/clients.ts";
import { startProcessCluster, until } from "../../harness/index.ts";
import { WireClient } from "../../harness/wire-client.ts";
import {
  batchOf,
  createTopic,
  fetchFrom,
  listOffset,
  produce,
  valuesOf,
} from "../../harness/wire-requests.ts";

const DISK_BYTES = 16 << 20;
const value = (offset) => `${offset}`.padEnd(200_000, ".");

/** A small tmpfs in a mount namespace, so it needs no root and goes when this process does. */
async function smallDisk() {
  const folder = mkdtempSync(join(tmpdir(), "millrace-disk-"));
  const script = `mount -t tmpfs -o size=${DISK_BYTES} tmpfs "$0" && echo && read -r _`;
  const flags = process.getuid() === 0 ? ["--mount"] : ["--map-root-user", "--mount"];
  const holder = spawn("unshare", [...flags, "sh", "-c", script, folder], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  onTestFinished(() => {
    holder.kill("SIGKILL");
    rmSync(folder, { recursive: true });
  });
  await Promise.race([once(holder.stdout, "data"), once(holder, "exit")]);
  expect(
    holder.exitCode,
    "This test needs mount namespaces: allow user namespaces, or run as root",
  ).toBeNull();
  return `/proc/${holder.pid}/root${folder}`;
}

/** Gives the refusal, and the offset that the refused record would have had. */
async function writeUntilRefused(client, topic, from) {
  for (let offset = from; offset < from + 200; offset++) {
    const answer = await produce(client, topic, batchOf([value(offset)]));
    if (answer.errorCode !== 0) return { answer, end: offset };
    expect(answer.baseOffset).toBe(offset);
  }
  throw new Error("The disk never filled.");
}

async function expectRecords(client, topic, start, end) {
  expect(await listOffset(client, topic)).toMatchObject({ errorCode: 0, offset: end });
  for (let offset = start; offset < end; offset++) {
    const { records } = await fetchFrom(client, topic, offset, { partitionMaxBytes: 1 });
    expect(valuesOf(records)).toEqual([value(offset)]);
  }
}

test("a full disk refuses writes clearly, still reads, restarts and deletes, and takes writes when there is room", async () => {
  const disk = await smallDisk();
  const cluster = await startProcessCluster({ brokers: 1, settings: { "log.dirs": disk } });
  onTestFinished(() => cluster.destroy());
  const broker = cluster.broker(1);
  const takeEveryLastByte = (name) =>
    expect(() => writeFileSync(join(disk, name), Buffer.alloc(DISK_BYTES))).toThrow("ENOSPC");
  const awaitWrite = (offset) =>
    until(async () => (await produce(client, "kept", batchOf([value(offset)]))).errorCode === 0);
  let client = await WireClient.connect(broker.address());
  for (const topic of ["kept", "spare"])
    await createTopic(client, topic, { configs: { "segment.bytes": "1048576" } });
  for (let offset = 0; offset < 15; offset++) await produce(client, "spare", batchOf([value(offset)]));

  const { answer, end } = await writeUntilRefused(client, "kept", 0);
  expect(answer).toMatchObject({
    errorCode: ErrorCode.KAFKA_STORAGE_ERROR,
    baseOffset: -1,
    errorMessage: expect.stringContaining("is full"),
  });
  expect(broker.log()).toContain("is full");
  await expectRecords(client, "kept", 0, end);

  for (const way of ["stop", "kill"]) {
    takeEveryLastByte(`before-${way}`);
    await broker[way]();
    takeEveryLastByte(`after-${way}`);
    await broker.start();
    client = await WireClient.connect(broker.address());
    await expectRecords(client, "kept", 0, end);
    expect(await produce(client, "kept", batchOf([value(end)]))).toMatchObject({
      errorCode: ErrorCode.KAFKA_STORAGE_ERROR,
    });
  }

  const deleted = await client.call(DeleteTopics, 5, { topicNames: ["spare"], timeoutMs: 30_000 });
  expect(deleted.responses).toMatchObject([{ errorCode: 0 }]);
  await awaitWrite(end);

  const { end: secondEnd } = await writeUntilRefused(client, "kept", end + 1);
  takeEveryLastByte("before-trimming");
  const topics = [{ name: "kept", partitions: [{ partitionIndex: 0, offset: 20 }] }];
  const trimmed = await client.call(DeleteRecords, 2, { topics, timeoutMs: 30_000 });
  expect(trimmed.topics[0].partitions).toMatchObject([{ errorCode: 0, lowWatermark: 20 }]);
  await awaitWrite(secondEnd);
  await expectRecords(client, "kept", 20, secondEnd + 1);
});

test("one full disk of three stops only what has no other replica, and doctor names that", async () => {
  const disk = await smallDisk();
  const cluster = await startProcessCluster({
    gateways: 1,
    settingsFor: (role, id) => (role === "broker" && id === 1 ? { "log.dirs": disk } : undefined),
  });
  onTestFinished(() => cluster.destroy());
  const api = new Grpc(cluster.gateway.grpc);
  onTestFinished(() => api.client.close());
  const diskFindings = async () =>
    (await api.call("Diagnose")).findings.filter(({ check }) => check === "disks");
  const isrOf = async (topic) => (await cluster.partitions(topic))[0].isr.toSorted().join();
  const first = await WireClient.connect(cluster.broker(1).address());
  const second = await WireClient.connect(cluster.broker(2).address());
  await createTopic(first, "led", { replicas: [[1, 2, 3]] });
  await createTopic(first, "followed", { replicas: [[2, 3, 1]] });
  await createTopic(first, "sole", { replicas: [[1]] });
  await until(async () => (await produce(first, "led", batchOf([value(0)]))).errorCode === 0);

  const filler = join(disk, "filler");
  expect(() => writeFileSync(filler, Buffer.alloc(DISK_BYTES))).toThrow("ENOSPC");
  expect((await produce(first, "led", batchOf([value(1)]))).errorCode).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
  await until(async () => (await produce(second, "led", batchOf([value(1)]))).errorCode === 0);
  // Nothing has been written to it, so no lag can have taken the full broker out.
  await until(async () => (await isrOf("followed")) === "2,3");
  expect(await diskFindings()).toMatchObject([
    { summary: "1 log folder is full.", subjects: [`broker 1: ${disk}`] },
    { summary: expect.stringContaining("cannot take writes"), subjects: ["sole-0 (full on broker 1)"] },
  ]);

  rmSync(filler);
  await until(async () => (await isrOf("led")) === "1,2,3" && (await isrOf("followed")) === "1,2,3");
  expect(await diskFindings()).toEqual([]);
  await expectRecords(second, "led", 0, 2);
});
