import { DeleteRecords, ErrorCode, InitProducerId } from "@millrace/protocol";
import { buildBatch } from "@millrace/records";
import { cutPrefix } from "@millrace/remote";
import { expect, it, onTestFinished, vi } from "vitest";
import { keysOf } from "../tiering-checks.ts";
import { retryUntilDefinite } from "../workloads/retry.ts";
import { PARTITION, SEGMENT } from "./scenario.ts";
import {
  configure,
  dataKeys,
  fetchOnce,
  idOf,
  inTieredScenario,
  manifestOf,
  offsetAt,
  valuesOf,
  whenAllRemote,
} from "./tiering.ts";

const listedKeys = (scenario) => keysOf(scenario.cluster.bucket, idOf(scenario), manifestOf(scenario)).sort();

it(
  "a wiped replica copies only the local tail, and after a power cut leads with the history, its epochs and its producers",
  inTieredScenario({ configs: { "min.insync.replicas": "1" } }, async (scenario) => {
    const { client, cluster, world } = scenario;
    const producer = await retryUntilDefinite(client, () =>
      client.send(InitProducerId, 4, { transactionalId: null }),
    );
    const timestamp = world.clock.nowMs();
    const sendFirst = () =>
      retryUntilDefinite(client, () =>
        client.produce(
          PARTITION,
          buildBatch([{ value: "first" }], { ...producer, baseSequence: 0, timestamp }),
        ),
      );
    await sendFirst();
    const { leaderEpoch } = scenario.state;
    await scenario.write(...valuesOf(10));
    await whenAllRemote(scenario);
    await configure(scenario, { "local.retention.ms": "-2" });
    const wiped = cluster.broker(3);
    wiped.kill();
    wiped.disk.wipe();
    await scenario.write("tail");
    wiped.start();
    await cluster.converge();
    expect(scenario.log(3)).toMatchObject({ startOffset: 0, localStartOffset: 11, endOffset: 12 });

    await scenario.log(3).flush();
    wiped.kill();
    wiped.disk.crash(world.random);
    wiped.start();
    await cluster.converge();
    expect(scenario.log(3)).toMatchObject({ startOffset: 0, localStartOffset: 11, endOffset: 12 });
    for (const id of [1, 2]) await cluster.broker(id).stop();
    await scenario.until(() => scenario.state.leader === 3);
    expect(scenario.log(3).epochOfOffset(0)).toBe(leaderEpoch);
    expect(await sendFirst()).toMatchObject({ errorCode: 0, baseOffset: 0 });
    expect(await scenario.read()).toEqual(["first", ...valuesOf(10), "tail"]);
  }),
);

it(
  "while the store is down, writes and local reads go on and no replica deletes anything",
  inTieredScenario({ configs: { "retention.ms": "20000" } }, async (scenario) => {
    const { cluster, world } = scenario;
    cluster.bucket.faults = { isDown: true };
    await scenario.write(...valuesOf(10));
    await world.sleep(5000);
    expect([1, 2, 3].map((id) => scenario.log(id).localStartOffset)).toEqual([0, 0, 0]);
    expect(await scenario.read()).toEqual(valuesOf(10));
    cluster.bucket.faults = {};
    await whenAllRemote(scenario);
    expect(await scenario.read()).toEqual(valuesOf(10));
  }),
);

it(
  "a deposed leader that still reaches the store changes nothing of its successor's, and its uploads are cleaned up",
  inTieredScenario({ configs: { "local.retention.bytes": "0" } }, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write(...valuesOf(5));
    await whenAllRemote(scenario);
    // It is paused with objects uploaded and not recorded.
    cluster.bucket.faults = { maxDelayMs: 400 };
    await scenario.write(...valuesOf(20, 5));
    await scenario.until(() => dataKeys(scenario).length > listedKeys(scenario).length);
    const others = cluster.machines.filter(({ name }) => name !== "broker-1");
    for (const { name } of others) world.network.cut(name, "broker-1");
    const heal = cluster.broker(1).cutFromStore();
    const wake = cluster.broker(1).pause();
    cluster.bucket.faults = {};
    await scenario.write(...valuesOf(5, 25));
    await scenario.until(() => manifestOf(scenario).endOffset === 30);
    const manifest = manifestOf(scenario);
    wake();
    await world.sleep(10_000);
    expect(cluster.broker(1).service.replicas.leader("t", 0)).toMatchObject({ isActive: true });
    expect(manifestOf(scenario)).toEqual(manifest);

    for (const { name } of others) world.network.heal(name, "broker-1");
    heal();
    await cluster.converge();
    await cluster.broker(scenario.state.leader).stop();
    await world.sleep(5000);
    expect(dataKeys(scenario)).toEqual(listedKeys(scenario));
    expect(await scenario.read()).toEqual(valuesOf(30));
  }),
);

it(
  "an unclean election sets aside the remote records that the new leader lacks",
  inTieredScenario({ replicas: [1, 2], configs: { "min.insync.replicas": "1" } }, async (scenario) => {
    const { cluster, world } = scenario;
    await scenario.write(...valuesOf(3));
    await cluster.broker(2).stop();
    await scenario.write(...valuesOf(30, 3));
    await whenAllRemote(scenario);
    const before = dataKeys(scenario).filter((key) => key.endsWith(".log"));
    cluster.broker(1).kill();
    cluster.broker(2).start();
    await world.sleep(5000);
    expect(await scenario.electUncleanly()).toBe(0);
    await scenario.write("new");
    cluster.broker(1).start();
    await cluster.converge();
    await whenAllRemote(scenario);
    await world.sleep(5000);
    expect(await scenario.read()).toEqual([...valuesOf(3), "new"]);
    expect(scenario.log(1)).toMatchObject({ startOffset: 0, endOffset: 4 });
    expect(dataKeys(scenario)).toEqual(expect.arrayContaining(before));
    const keys = [...cluster.bucket.objects.keys()];
    expect(keys.filter((key) => key.startsWith(cutPrefix(idOf(scenario))))).toHaveLength(1);
  }),
);

it(
  "a store that has lost the manifest gives errors and stops uploads, until the records are given up",
  inTieredScenario({}, async (scenario) => {
    const { client, cluster, world } = scenario;
    await scenario.write(...valuesOf(5));
    await whenAllRemote(scenario);
    cluster.broker(1).kill();
    cluster.bucket.objects.clear();
    await scenario.write("later");
    await world.sleep(3000);
    expect(await fetchOnce(scenario, { t: 0 })).toEqual([{ errorCode: ErrorCode.KAFKA_STORAGE_ERROR }]);
    expect(await offsetAt(scenario, -2)).toBe(0);
    expect(cluster.bucket.objects.size).toBe(0);
    const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset: 5 }] }];
    await client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, scenario.state.leader);
    await whenAllRemote(scenario);
    expect(await scenario.read()).toEqual(["later"]);
  }),
);

it(
  "the only replica keeps its history when an operator removes an uploaded segment before any retention check",
  inTieredScenario(
    {
      brokers: 1,
      replicas: [1],
      settings: { "log.retention.check.interval.ms": 600_000 },
      configs: { "local.retention.ms": "-2", "segment.ms": "100" },
    },
    async (scenario) => {
      const { cluster, world } = scenario;
      await scenario.write("first");
      await world.sleep(200);
      await scenario.write("second");
      await scenario.until(() => scenario.log(1).tieredOffset > 0);
      const broker = cluster.broker(1);
      await broker.stop();
      broker.disk.mount().unlink(SEGMENT);
      broker.start();
      await scenario.until(() => broker.service !== undefined && scenario.state.missing.length > 0);
      expect(await scenario.electUncleanly()).toBe(ErrorCode.NONE);
      await cluster.converge();
      await world.sleep(5000);
      expect(scenario.log(1)).toMatchObject({ startOffset: 0, localStartOffset: 1 });
      expect(await scenario.read()).toEqual(["first", "second"]);
    },
  ),
);

it(
  "a broker that leads a tiered topic with no store says so once",
  inTieredScenario({ brokers: 1, replicas: [1] }, async ({ client, cluster, world }) => {
    const warn = vi.spyOn(world.host("test", world.clock).logger, "warn");
    onTestFinished(() => warn.mockRestore());
    await client.createTopic("wide", [[1], [1], [1]], { "remote.storage.enable": "true" });
    await client.createTopic("plain", [[1]]);
    const broker = cluster.broker(1);
    await broker.stop();
    broker.settings = { ...broker.settings, "remote.storage.url": undefined };
    broker.start();
    await cluster.converge();
    const named = warn.mock.calls.flatMap(
      ([text]) => /^The topic (\S+) is tiered, but/.exec(String(text))?.[1] ?? [],
    );
    expect(named.sort()).toEqual(["t", "wide"]);
  }),
);
