import { DeleteRecords, DeleteTopics } from "@millrace/protocol";
import { topicKey, topicPrefix } from "@millrace/remote";
import { expect, it } from "vitest";
import { inScenario } from "./scenario.ts";
import {
  configure,
  dataKeys,
  idOf,
  inTieredScenario,
  manifestOf,
  offsetAt,
  valuesOf,
  whenAllRemote,
} from "./tiering.ts";

async function fill(scenario, count) {
  await scenario.write(...valuesOf(count));
  await whenAllRemote(scenario);
}

async function deleteBefore({ client, state }, offset) {
  const topics = [{ name: "t", partitions: [{ partitionIndex: 0, offset }] }];
  return (await client.send(DeleteRecords, 2, { topics, timeoutMs: 2000 }, state.leader)).topics[0]
    .partitions[0];
}

it(
  "DeleteRecords, retention.bytes and retention.ms each delete remote records and then their objects",
  inTieredScenario({}, async (scenario) => {
    const { cluster, world } = scenario;
    await fill(scenario, 60);
    const keys = dataKeys(scenario);
    expect(await deleteBefore(scenario, 13)).toMatchObject({ errorCode: 0, lowWatermark: 13 });
    cluster.broker(1).kill();
    expect(await scenario.read()).toEqual(valuesOf(47, 13));
    await scenario.until(() => !cluster.bucket.objects.has(keys[0]));

    await configure(scenario, { "retention.bytes": "1000" });
    await world.sleep(1000);
    const kept = await scenario.read();
    expect(kept).toEqual(valuesOf(60).slice(-kept.length));
    // A batch takes 76 bytes, and a block has three.
    expect(kept.length).toBeGreaterThanOrEqual(14);
    expect(kept.length).toBeLessThanOrEqual(16);

    await configure(scenario, { "retention.ms": "300" });
    await scenario.until(() => dataKeys(scenario).length === 0);
    expect(await offsetAt(scenario, -2)).toBe(60);
    await scenario.until(() => scenario.log(3).startOffset === 60);
  }),
);

it(
  "uploads can be stopped with the records kept, and tiering turned off only by deleting them",
  inTieredScenario({}, async (scenario) => {
    const { world } = scenario;
    await fill(scenario, 10);
    expect(await configure(scenario, { "remote.log.copy.disable": "true" })).toMatch(
      /local.retention.ms must be -2/,
    );
    await configure(scenario, {
      "remote.log.copy.disable": "true",
      "local.retention.ms": "-2",
      "segment.ms": "100",
    });
    for (const value of ["a", "b"]) {
      await world.sleep(500);
      await scenario.write(value);
    }
    await world.sleep(1000);
    expect(manifestOf(scenario).endOffset).toBe(10);
    expect(await scenario.read()).toEqual([...valuesOf(10), "a", "b"]);

    expect(await configure(scenario, { "remote.storage.enable": "false" })).toMatch(/delete.on.disable=true/);
    await configure(scenario, { "remote.storage.enable": "false", "remote.log.delete.on.disable": "true" });
    await scenario.until(() => dataKeys(scenario).length === 0);
    expect(await scenario.read()).toEqual(["a", "b"]);

    const again = {
      "remote.storage.enable": "true",
      "remote.log.copy.disable": "false",
      "local.retention.ms": "300",
    };
    await configure(scenario, again);
    await whenAllRemote(scenario);
    expect(await scenario.read()).toEqual(["a", "b"]);
  }),
);

it(
  "a deleted topic's objects go even if the store was down at the time, and no other object does",
  inTieredScenario({}, async (scenario) => {
    const { client, cluster } = scenario;
    const { objects } = cluster.bucket;
    await fill(scenario, 10);
    const { topicId } = idOf(scenario);
    const unknown = "dW5rbm93bi10b3BpYy1pZA";
    const others = [`${topicPrefix(topicId)}0/data/notes.txt`];
    for (const [key, object] of [...objects]) {
      const copy = key
        .replace(topicPrefix(topicId), topicPrefix(unknown))
        .replace(topicKey(topicId), topicKey(unknown));
      others.push(copy);
      objects.set(copy, object);
    }
    objects.set(others[0], { bytes: Buffer.from("mine"), modifiedMs: 0 });
    cluster.bucket.faults = { isDown: true };
    await client.send(DeleteTopics, 4, { topicNames: ["t"], timeoutMs: 2000 });
    for (const broker of cluster.brokers) broker.kill();
    cluster.bucket.faults = {};
    for (const broker of cluster.brokers) broker.start();
    await scenario.until(() => objects.size <= others.length + 1);
    expect([...objects.keys()].sort()).toEqual([...others, topicKey(topicId)].sort());
    for (const broker of cluster.brokers) broker.clockSkewMs = 3_600_000;
    await scenario.until(() => !objects.has(topicKey(topicId)));
  }),
);

it(
  "with backups on, objects outlive their records and their topic by the backups' retention",
  inTieredScenario(
    { settings: { "remote.backup.interval.ms": 500, "remote.backup.retention.ms": 8000 } },
    async (scenario) => {
      const { client, cluster, world } = scenario;
      const { objects } = cluster.bucket;
      await fill(scenario, 20);
      const keys = dataKeys(scenario).filter((key) => key.endsWith(".log"));
      await deleteBefore(scenario, 19);
      await world.sleep(7000);
      expect(keys.filter((key) => !objects.has(key))).toEqual([]);
      await world.sleep(3000);
      expect(keys.filter((key) => objects.has(key))).toEqual(keys.slice(-1));
      await client.send(DeleteTopics, 4, { topicNames: ["t"], timeoutMs: 2000 });
      await world.sleep(7000);
      expect(objects.has(keys.at(-1))).toBe(true);
      await scenario.until(() => !objects.has(keys.at(-1)), 5000);
    },
  ),
);

it(
  "a topic cannot be tiered while a broker has no store",
  inScenario({}, async (scenario) => {
    expect(await configure(scenario, { "remote.storage.enable": "true" })).toMatch(
      /broker \d has none. Set remote.storage.url/,
    );
    await expect(
      scenario.client.createTopic("u", [[1]], { "remote.storage.enable": "true" }),
    ).rejects.toThrow(/has none/);
  }),
);
