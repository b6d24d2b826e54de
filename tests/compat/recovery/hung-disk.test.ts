import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DeleteTopics, ErrorCode, Metadata } from "@millrace/protocol";
import { expect, onTestFinished, test } from "vitest";
import { Grpc } from "../../cluster/gateway/clients.ts";
import { LoopDisk, startProcessCluster, until } from "../../harness/index.ts";
import { WireClient } from "../../harness/wire-client.ts";
import { batchOf, createTopic, fetchFrom, produce, valuesOf } from "../../harness/wire-requests.ts";

test.skipIf(!LoopDisk.isAvailable)(
  "a frozen disk hands over its partitions, holds up no other, and its replicas return when it thaws",
  async () => {
    const disk = new LoopDisk(256 << 20);
    const healthyDir = mkdtempSync(join(tmpdir(), "millrace-healthy-"));
    onTestFinished(() => rmSync(healthyDir, { recursive: true }));
    const cluster = await startProcessCluster({
      gateways: 1,
      settings: { "replica.high.watermark.checkpoint.interval.ms": 100, "log.cleaner.backoff.ms": 50 },
      settingsFor: (role, id) =>
        role === "broker" && id === 1 ? { "log.dirs": `${healthyDir},${disk.path}` } : undefined,
    });
    onTestFinished(async () => {
      disk.destroy();
      await cluster.destroy();
    });
    const connect = (id) => WireClient.connect(cluster.broker(id).address());
    const client = await connect(1);
    const write = async (to, topic, partition, value) =>
      (await produce(to, topic, batchOf([value]), { partition })).errorCode;
    const stateOf = async (partition) => {
      const { topics } = await client.call(Metadata, 9, { topics: [{ name: "t" }] });
      return topics[0].partitions.find(({ partitionIndex }) => partitionIndex === partition);
    };
    const twice = (replicas) => [replicas, replicas];
    await createTopic(client, "t", { replicas: twice([1, 2, 3]), configs: { "segment.ms": "1" } });
    await createTopic(client, "lone", { replicas: twice([1]) });
    for (const topic of ["t", "lone"])
      for (const partition of [0, 1])
        await until(async () => (await write(client, topic, partition, "a")) === 0);
    const hungOf = (topic) =>
      [0, 1].find((partition) => existsSync(join(disk.path, `${topic}-${partition}`)));
    const [hung, loneHung] = [hungOf("t"), hungOf("lone")];

    disk.freeze();
    const stuck = write(await connect(1), "t", hung, "in doubt");
    expect(await write(client, "t", 1 - hung, "b")).toBe(ErrorCode.NONE);
    expect(await stuck).toBe(ErrorCode.REQUEST_TIMED_OUT);
    await until(async () => (await stateOf(hung)).leaderId === 2);
    const second = await connect(2);
    await until(async () => (await write(second, "t", hung, "b")) === 0);
    expect(await stateOf(1 - hung)).toMatchObject({ leaderId: 1, isrNodes: [1, 2, 3] });
    expect(await write(client, "lone", loneHung, "b")).toBe(ErrorCode.KAFKA_STORAGE_ERROR);
    expect(valuesOf((await fetchFrom(client, "lone", 0, { partition: loneHung })).records)).toEqual(["a"]);

    await client.call(DeleteTopics, 5, { topicNames: ["lone"], timeoutMs: 30_000 });
    await createTopic(client, "new", { replicas: twice([1]) });
    for (const partition of [0, 1])
      await until(async () => (await write(client, "new", partition, "a")) === 0);
    const api = new Grpc(cluster.gateway.grpc);
    onTestFinished(() => api.client.close());
    expect((await api.call("Diagnose")).findings).toContainEqual(
      expect.objectContaining({
        summary: expect.stringContaining("stopped finishing writes"),
        subjects: [`broker 1: ${disk.path}`],
      }),
    );

    disk.thaw();
    await until(async () => (await stateOf(hung)).isrNodes.includes(1));
    await until(() => hungOf("lone") === undefined);
    await cluster.broker(2).stop();
    await until(async () => (await stateOf(hung)).leaderId === 1);
    const valuesAt = async (offset) =>
      valuesOf((await fetchFrom(client, "t", offset, { partition: hung })).records);
    await until(async () => (await valuesAt(1)).length > 0);
    expect(await valuesAt(1)).toEqual(["b"]);
  },
);
